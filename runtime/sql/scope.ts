import type { Expression } from '../expression/tree.js';
import type { Model, Relationship, StoredColumn, TableName } from '../metadata/model.js';
import type { Statement } from './statement.js';
import { conditionOn } from './terms.js';

/** One row in a FROM clause. */
export interface Source {
  readonly scope: Scope;
  readonly model: Model;
  /** Ready for use in SQL. Empty if columns are named without one, as in a check. */
  readonly alias: string;
  /** Whether the row may be missing, so that all its columns may be NULL. */
  readonly optional: boolean;
}

export type JoinKind = 'inner' | 'left';

/** A table that a scope joins, because it was asked to or because an expression follows a to-one relationship. */
export interface Join {
  readonly kind: JoinKind;
  readonly source: Source;
  /** Both are absent if a model was joined on a condition alone. */
  readonly from?: Source;
  readonly relationship?: Relationship;
  /** The name under which `variable` rows reach it. Absent if it is what the to-one path itself means. */
  readonly variable?: string | undefined;
  readonly sql: string;
}

export interface JoinOptions {
  readonly kind: JoinKind;
  /** Without one, the join of a to-one relationship is the row that `related` rows mean. */
  readonly variable?: string | undefined;
  /** A further condition. It may read the joined row, and those that were joined before. */
  readonly on?: Expression | undefined;
}

export interface ScopeOptions {
  /** SQL that names the root's table, such as the quoted table name in an UPDATE. By default a new alias. */
  readonly alias?: string;
  /** The scope around this subquery. Its variables are visible here. */
  readonly parent?: Scope;
  /** The name of the root. With it and a `parent`, `self` stays the parent's `self`. */
  readonly variable?: string;
  /** Set to `false` where there is no FROM clause to add to. To-one paths are then correlated subqueries. */
  readonly joins?: boolean;
}

/** The FROM clause of one SELECT. Rendering an expression may add joins, so call `from` last. */
export class Scope {
  readonly statement: Statement;
  readonly root: Source;
  /** What `self` rows mean. */
  readonly self: Source;
  /** Conditions that the root must meet, such as being of its subtype. `where` includes them. */
  readonly filters: string[] = [];
  readonly #joins: Join[] = [];
  readonly #variables = new Map<string, Source>();
  readonly #parent: Scope | undefined;
  #acceptsJoins: boolean;
  #link = '';

  constructor(statement: Statement, model: Model, options: ScopeOptions = {}) {
    this.statement = statement;
    this.root = { scope: this, model, alias: options.alias ?? statement.alias(), optional: false };
    this.self = options.variable !== undefined && options.parent ? options.parent.self : this.root;
    this.#parent = options.parent;
    this.#acceptsJoins = options.joins ?? true;
    if (options.variable !== undefined) this.#variables.set(options.variable, this.root);
    this.filters.push(...subtypeConditions(this.root));
    statement.tables.add(model.table);
  }

  /** In the order of the SQL. */
  get joins(): readonly Join[] {
    return this.#joins;
  }

  /** The row with this name, here or in a scope around this one. */
  variable(name: string): Source | undefined {
    return this.#variables.get(name) ?? this.#parent?.variable(name);
  }

  /**
   * Keeps the root to the rows that `relationship` can lead to, which applies the `where` of a view and joins the link
   * table of a many-to-many. Gives the SQL of the columns that hold the owner's key, in the order of `ownerColumns`.
   */
  reachedBy(relationship: Relationship): string[] {
    this.filters.push(...viewConditions(this.root, relationship));
    if (relationship.kind !== 'manyToMany') return targetColumns(relationship).map((key) => columnSql(this.root, key));
    const { through, target } = relationship;
    const link = { scope: this, alias: this.statement.alias() };
    const on = equalColumns(link, through.to, this.root, target.primaryKey);
    this.#link = ` JOIN ${this.#table(through, link.alias)} ON ${on.join(' AND ')}`;
    return through.from.map((key) => columnSql(link, key));
  }

  /** The target of a to-one relationship, joined once. `undefined` if it is not joined and no join can be added. */
  related(from: Source, relationship: Relationship): Source | undefined {
    const known = this.#find(from, relationship, undefined);
    return known?.source ?? (this.#acceptsJoins ? this.join(from, relationship, { kind: 'left' }) : undefined);
  }

  /** Joins a relationship, unless it is joined under that `variable` already. Make explicit joins before rendering. */
  join(from: Source, relationship: Relationship, { kind, variable, on }: JoinOptions): Source {
    const known = this.#find(from, relationship, variable);
    if (known !== undefined) return known.source;
    const required = relationship.kind === 'belongsTo' && !relationship.nullable && !from.optional && !on;
    const link = relationship.kind === 'manyToMany' ? { scope: this, alias: this.statement.alias() } : undefined;
    const source = this.#source(relationship.target, kind === 'left' && !required, variable);
    const position = this.#joins.push({ kind, source, from, relationship, variable, sql: '' }) - 1;
    const extra = this.#onConditions(source, relationship, on);
    const keyword = kind === 'left' ? 'LEFT JOIN' : 'JOIN';
    const table = this.#table(relationship.target, source.alias);
    let sql: string;
    if (relationship.kind === 'manyToMany') {
      const toLink = equalColumns(link!, relationship.through.from, from, ownerColumns(relationship));
      const toTarget = [...equalColumns(source, source.model.primaryKey, link!, relationship.through.to), ...extra];
      // A link whose target fails the condition must not leave a row of nulls beside the targets that pass.
      if (kind === 'left' && extra.length > 0)
        toLink.push(`EXISTS (SELECT 1 FROM ${table} WHERE ${toTarget.join(' AND ')})`);
      sql = `${keyword} ${this.#table(relationship.through, link!.alias)} ON ${toLink.join(' AND ')}`;
      sql += ` ${keyword} ${table} ON ${toTarget.join(' AND ')}`;
    } else {
      const keys = equalColumns(source, targetColumns(relationship), from, ownerColumns(relationship));
      sql = `${keyword} ${table} ON ${[...keys, ...extra].join(' AND ')}`;
    }
    this.#joins[position] = { ...this.#joins[position]!, sql };
    return source;
  }

  /** Joins a model on a condition alone. */
  joinModel(model: Model, { kind, variable, on }: JoinOptions & { readonly variable: string }): Source {
    const source = this.#source(model, kind === 'left', variable);
    const conditions = this.#onConditions(source, undefined, on).join(' AND ') || '1 = 1';
    const sql = `${kind === 'left' ? 'LEFT JOIN' : 'JOIN'} ${this.#table(model, source.alias)} ON ${conditions}`;
    this.#joins.push({ kind, source, variable, sql });
    return source;
  }

  /** What follows the word FROM: the root's table and all joins so far. */
  from(): string {
    const joins = this.#joins.map((join) => ` ${join.sql}`).join('');
    return this.#table(this.root.model, this.root.alias) + this.#link + joins;
  }

  /** ` WHERE …` with the scope's `filters` and these conditions, or nothing if there are none. */
  where(conditions: readonly string[] = []): string {
    const all = [...this.filters, ...conditions];
    return all.length === 0 ? '' : ` WHERE ${all.join(' AND ')}`;
  }

  #find(from: Source, relationship: Relationship, variable: string | undefined): Join | undefined {
    return this.#joins.find(
      (join) => join.from?.alias === from.alias && join.relationship === relationship && join.variable === variable,
    );
  }

  #source(model: Model, optional: boolean, variable: string | undefined): Source {
    const source = { scope: this, model, alias: this.statement.alias(), optional };
    if (variable !== undefined) this.#variables.set(variable, source);
    return source;
  }

  #table(name: TableName, alias: string): string {
    this.statement.tables.add(name.table);
    const table = this.statement.dialect.tableName(name);
    return alias === table ? table : `${table} AS ${alias}`;
  }

  /** An ON clause cannot see joins that come after it, so none are added while it is rendered. */
  #onConditions(source: Source, relationship: Relationship | undefined, on: Expression | undefined): string[] {
    const accepted = this.#acceptsJoins;
    this.#acceptsJoins = false;
    try {
      const view = relationship === undefined ? [] : viewConditions({ ...source, optional: false }, relationship);
      return [...subtypeConditions(source), ...view, ...(on === undefined ? [] : [conditionOn(this, this.self, on)])];
    } finally {
      this.#acceptsJoins = accepted;
    }
  }
}

type Aliased = Pick<Source, 'scope' | 'alias'>;

/** A column under its row's alias. */
export function columnSql({ scope, alias }: Aliased, { column }: StoredColumn): string {
  const name = scope.statement.dialect.quote(column);
  return alias === '' ? name : `${alias}.${name}`;
}

/** The columns of a relationship's own model whose values lead to its targets. */
export function ownerColumns(relationship: Relationship): Model['primaryKey'] {
  if (relationship.kind === 'manyToMany') return relationship.model.primaryKey;
  return relationship.kind === 'belongsTo' ? relationship.foreignKey : relationship.inverse.references;
}

function targetColumns(relationship: Exclude<Relationship, { kind: 'manyToMany' }>): Model['primaryKey'] {
  return relationship.kind === 'belongsTo' ? relationship.references : relationship.inverse.foreignKey;
}

function equalColumns(a: Aliased, left: readonly StoredColumn[], b: Aliased, right: readonly StoredColumn[]): string[] {
  return left.map((column, index) => `${columnSql(a, column)} = ${columnSql(b, right[index]!)}`);
}

function viewConditions(source: Source, relationship: Relationship): string[] {
  const where = relationship.kind === 'hasMany' || relationship.kind === 'hasOne' ? relationship.where : undefined;
  return where === undefined ? [] : [conditionOn(source.scope, source, where)];
}

/** The condition that a row is of its model and not of a sibling. There is none for the top of a hierarchy. */
export function subtypeConditions(source: Pick<Source, 'scope' | 'alias' | 'model'>): string[] {
  const { model, scope } = source;
  if (model.base === undefined) return [];
  const values = model.family.map(({ discriminatorValue: value }) =>
    typeof value === 'number' ? String(value) : scope.statement.dialect.textLiteral(value!),
  );
  const column = columnSql(source, model.discriminator!);
  return [values.length === 1 ? `${column} = ${values[0]}` : `${column} IN (${values.join(', ')})`];
}

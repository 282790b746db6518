import { textFor } from '../dialects/standard.js';
import { ConfigurationError, ValidationError } from '../errors.js';
import { cellOfLiteral } from '../expression/literals.js';
import { replaceReferences } from '../expression/raw-sql.js';
import type {
  AttributeRead,
  Cast,
  Collection,
  CollectionAggregate,
  Expression,
  JsonRead,
  Row,
} from '../expression/tree.js';
import { isInteger, isNumeric } from '../expression/typing.js';
import type { Attribute, ColumnProperty, Field, Hybrid, Relationship } from '../metadata/model.js';
import { isKindOf } from '../metadata/model.js';
import type { Cell, ValueType } from '../values/types.js';
import { aggregateTerm } from './aggregates.js';
import { listCondition, relationshipOrder, valueOf } from './clauses.js';
import { operationTerm } from './operations.js';
import type { Source } from './scope.js';
import { columnSql, ownerColumns, Scope, subtypeConditions } from './scope.js';
import type { StandardSyntax } from './standard-syntax.js';
import { syntaxOf } from './syntax.js';
import type { Term } from './term.js';
import { columnTerm, computed, derived, predicate } from './term.js';

/** Some operations repeat an operand, so nesting them multiplies the text. */
const MAX_SQL_LENGTH = 4_000_000;

/** What the names in an expression mean. */
interface Context {
  readonly syntax: StandardSyntax;
  readonly scope: Scope;
  readonly self: Source;
  readonly args?: ReadonlyMap<string, Term> | undefined;
}

/** Renders an expression whose `self` is the given row, with its hybrids and column properties spelled out. */
export function termOf(scope: Scope, self: Source, expression: Expression): Term {
  return render(expression, { syntax: syntaxOf(scope.statement), scope, self });
}

/** Renders a condition that is safe next to AND. */
export function conditionOn(scope: Scope, self: Source, expression: Expression): string {
  return termOf(scope, self, expression).sql;
}

/** A column property of a row, or of those rows that are of the subtype that declares it. */
export function fieldTerm(source: Source, field: ColumnProperty): Term {
  if (isKindOf(source.model, field.model)) return read(source, field, [], source.scope);
  const subtype = { ...source, model: field.model };
  return when(source.scope, subtypeConditions(subtype)[0]!, read(subtype, field, [], source.scope));
}

function render(node: Expression, context: Context): Term {
  const term =
    node.kind === 'attribute' || node.kind === 'aggregate' ? remembered(node, context) : fresh(node, context);
  if (term.sql.length > MAX_SQL_LENGTH) {
    throw new ValidationError(`An expression on ${context.self.model.name} is too large to be written as SQL.`);
  }
  return term;
}

const rendered = new WeakMap<Scope, Map<string, Term>>();

/** PostgreSQL matches a selected subquery with one in GROUP BY only if even their aliases are the same. */
function remembered(node: Expression, context: Context): Term {
  let comparable = context.args === undefined;
  const text = JSON.stringify(node, (key, value: unknown) => (key === 'content' ? (comparable = false) : value));
  if (!comparable) return fresh(node, context);
  const known = rendered.get(context.scope) ?? new Map<string, Term>();
  rendered.set(context.scope, known);
  const key = `${context.self.alias} ${context.self.model.name} ${context.self.optional} ${text}`;
  if (!known.has(key)) known.set(key, fresh(node, context));
  return known.get(key)!;
}

function fresh(node: Expression, context: Context): Term {
  const { syntax, scope } = context;
  const value = (operand: Expression): Term => valueOf(render(operand, context));
  switch (node.kind) {
    case 'literal':
      return syntax.constant({ cell: cellOfLiteral(node) }, node);
    case 'parameter':
      return syntax.constant({ key: String(node.index), read: (values) => values[node.index] as Cell }, node);
    case 'argument':
      return context.args!.get(node.name)!;
    case 'attribute':
      return attributeTerm(node, context);
    case 'operation':
      return operationTerm(
        syntax,
        node,
        node.args.map((operand) => render(operand, context)),
      );
    case 'cast':
      return castTerm(node, value(node.value), syntax);
    case 'jsonRead':
      return jsonTerm(node, value(node.document), context);
    case 'jsonWrite':
      return computed(node, false, syntax.jsonWrite(value(node.document), node.path, value(node.value)));
    case 'exists':
      return asCondition(withRow(node.row, context, (source) => predicate(presence(source))));
    case 'inList':
      return listCondition(scope.statement, node.args.map(value), node.index);
    case 'aggregate':
      return collectionTerm(node, context);
    case 'groupAggregate':
      return aggregateTerm(syntax, node.aggregate, node.value && value(node.value), node, node.distinct);
    case 'embedded':
      return computed(node, node.nullable, scope.statement.embed!(node, scope));
  }
}

function jsonTerm(node: JsonRead, document: Term, { syntax, scope }: Context): Term {
  const found = computed(node, true, syntax.jsonRead(document, node.path, node));
  if (node.values === undefined) return found;
  const members = node.values.map((member) => scope.statement.dialect.textLiteral(member));
  return when(scope, `${syntax.exact(found)} IN (${members.join(', ')})`, found);
}

function castTerm(node: Cast, value: Term, syntax: StandardSyntax): Term {
  if (isInteger(value) && isInteger(node)) return { ...value, type: node.type };
  const loses = node.type === 'decimal' && (value.scale ?? 0) > node.scale!;
  if (value.constant !== undefined && isNumeric(node) && !loses) {
    // A constant stays one, so that comparing a column with it can use an index.
    const cellOf = (cell: Cell): Cell => (node.type === 'float' ? Number(cell) : withScale(String(cell), node));
    return syntax.constant(derived(value.constant, `${node.type} ${node.scale}`, cellOf), node);
  }
  return computed(node, value.nullable, syntax.cast(syntax.operand(value), node));
}

function withScale(digits: string, { scale = 0 }: ValueType): string {
  const [whole, fraction = ''] = digits.split('.');
  return scale === 0 ? whole! : `${whole}.${fraction.padEnd(scale, '0')}`;
}

/** A query may read what a subtype adds through a row of the base. */
function attributeOf<A extends Attribute>({ model }: Source, name: string): A {
  return model.family.find((member) => member.attributes.has(name))!.attributes.get(name) as A;
}

function attributeTerm(node: AttributeRead, context: Context): Term {
  const args = (node.args ?? []).map((operand) => valueOf(render(operand, context)));
  const term = withRow(node.row, context, (source) =>
    read(source, attributeOf(source, node.name), args, context.scope),
  );
  // After `a === null ||`, a check need not handle a null `a` again. A query's nodes may not know of a left join.
  return context.scope.statement.portable && term.column && !node.nullable ? { ...term, nullable: false } : term;
}

function read(source: Source, attribute: Field | Hybrid, args: readonly Term[], scope: Scope): Term {
  if (attribute.kind === 'column') {
    const missing = source.optional || !isKindOf(source.model, attribute.model);
    return columnTerm(columnSql(source, attribute), attribute, missing);
  }
  if (attribute.expression === undefined) return ifPresent(source, rawTerm(source, attribute as ColumnProperty));
  const params = attribute.kind === 'hybrid' ? attribute.params : undefined;
  const term = render(attribute.expression, {
    syntax: syntaxOf(scope.statement),
    scope,
    self: source,
    args: params && new Map(params.map(({ name }, index) => [name, args[index]!])),
  });
  // A column of a missing row is NULL already, and an index can serve it as long as it stands alone.
  return term.column && !params ? term : ifPresent(source, term);
}

function rawTerm(source: Source, property: ColumnProperty): Term {
  const { statement } = source.scope;
  const text = textFor(property.sql, statement.dialect.name);
  if (text === undefined) {
    throw new ConfigurationError(`${property.label} has no "sql" for ${statement.dialect.name}. Add it to the schema.`);
  }
  statement.hasRawSql = true;
  const sql = replaceReferences(text.trim(), (name) =>
    syntaxOf(statement).plain(valueOf(read(source, attributeOf(source, name), [], source.scope))),
  );
  return computed(property, property.nullable, sql.includes('--') ? `(${sql}\n)` : `(${sql})`);
}

function presence(source: Source): string {
  return `${columnSql(source, source.model.primaryKey[0]!)} IS NOT NULL`;
}

function when(scope: Scope, condition: string, term: Term): Term {
  const value = syntaxOf(scope.statement).operand(valueOf(term));
  return computed(value, true, { ...value, sql: `CASE WHEN ${condition} THEN ${value.sql} END` });
}

function ifPresent(source: Source, term: Term): Term {
  return source.optional ? when(source.scope, presence(source), term) : term;
}

/** A condition on a missing row is false. */
function asCondition(term: Term): Term {
  return term.nullable ? { ...term, nullable: false, loose: true } : term;
}

/** Renders `use` with the row in reach: through a join where one can be added, and else inside a subquery. */
function withRow(row: Row, context: Context, use: (source: Source) => Term): Term {
  switch (row.kind) {
    case 'self':
      return use(context.self);
    case 'variable':
      return use(context.scope.variable(row.name)!);
    case 'related':
      return withRow(row.from, context, (from) => {
        const relationship = attributeOf<Relationship>(from, row.relationship);
        const joined = from.scope.related(from, relationship);
        if (joined !== undefined) return use(joined);
        const inner = targetsOf(from, relationship, new Scope(from.scope.statement, relationship.target));
        const required = relationship.kind === 'belongsTo' && !relationship.nullable && !from.optional;
        return subquery(inner, use(inner.root), !required);
      });
    case 'at':
      return withRow(row.of.from, context, (from) => {
        const { scope } = membersOf(from, row.of, context);
        const { root } = scope;
        const order = relationshipOrder(root, attributeOf(from, row.of.relationship), row.index === -1, (name) =>
          read(root, attributeOf(root, name), [], scope),
        );
        return subquery(scope, use(root), true, ` ORDER BY ${order.join(', ')} LIMIT 1`);
      });
  }
}

function targetsOf(owner: Source, relationship: Relationship, scope: Scope): Scope {
  const keys = ownerColumns(relationship);
  const links = scope.reachedBy(relationship).map((sql, index) => `${sql} = ${columnSql(owner, keys[index]!)}`);
  scope.filters.unshift(...links);
  return scope;
}

function membersOf(owner: Source, { relationship: name, variable, filter }: Collection, outer: Context): Context {
  const relationship = attributeOf<Relationship>(owner, name);
  const scope = new Scope(outer.scope.statement, relationship.target, { parent: outer.scope, variable });
  const context = { ...outer, scope: targetsOf(owner, relationship, scope) };
  if (filter !== undefined) scope.filters.push(render(filter, context).sql);
  return context;
}

function subquery(scope: Scope, term: Term, mayBeEmpty: boolean, suffix = ''): Term {
  const value = syntaxOf(scope.statement).operand(valueOf(term));
  const sql = `(SELECT ${value.sql} FROM ${scope.from()}${scope.where()}${suffix})`;
  return computed(value, mayBeEmpty || value.nullable, { sql, digits: value.digits, wide: value.wide });
}

function collectionTerm(node: CollectionAggregate, outer: Context): Term {
  const { aggregate, value } = node;
  if (aggregate === 'some' || aggregate === 'every') {
    const found = withRow(node.of.from, outer, (owner) => {
      const context = membersOf(owner, node.of, outer);
      const { scope } = context;
      const test: Expression =
        aggregate === 'some' ? value! : { kind: 'operation', type: 'boolean', operator: 'not', args: [value!] };
      const where = scope.where([render(test, context).sql]);
      const exists = `EXISTS (SELECT 1 FROM ${scope.from()}${where})`;
      return predicate(
        aggregate === 'some' ? exists : `${owner.optional ? `${presence(owner)} AND ` : ''}NOT ${exists}`,
      );
    });
    return asCondition(found);
  }
  return withRow(node.of.from, outer, (owner) => {
    const context = membersOf(owner, node.of, outer);
    const operand = value && ofMember(context.scope.root, valueOf(render(value, context)));
    const term = subquery(context.scope, aggregateTerm(context.syntax, aggregate, operand, node), false);
    return term.nullable ? term : ifPresent(owner, term);
  });
}

/** An aggregate that reads no column of its own query belongs to an outer one. MariaDB overlooks reads in subqueries. */
function ofMember(member: Source, value: Term): Term {
  const [direct] = value.sql.replace(/'[^']*'/g, '').split('SELECT') as [string];
  return direct.includes(`${member.alias}.`) ? value : when(member.scope, presence(member), value);
}

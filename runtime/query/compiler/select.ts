import { ValidationError } from '../../errors.js';
import { assignmentsOf, type Assignment } from '../../expression/assignments.js';
import { nullLiteral } from '../../expression/build.js';
import type { Expression, Row } from '../../expression/tree.js';
import type { Column, Hybrid, Model, Relationship } from '../../metadata/model.js';
import { ownerColumns } from '../../sql/scope.js';
import type { Direction } from '../../sql/term.js';
import type { Codec } from '../../values/types.js';
import { labelOf, NULL_FORM, wholeNumber } from '../builder/constants.js';
import type { ChangeTerm, Clause, OrderTerm, SelectionTerm, Spec } from '../builder/spec.js';
import type { Constant, Term } from '../builder/terms.js';
import { attributeTerm, boundRow, hasGroupAggregate, keyTerms } from '../builder/terms.js';
import { Grouping } from './grouping.js';
import type { PlannedJoin } from './joins.js';
import { Joins, multiplies } from './joins.js';
import type { Rendering, Translator } from './translator.js';
import { codecOf, labelled, MAX_CHAIN } from './translator.js';

/** An expression, and whether it means something only where the query's joins are made. */
export interface Part {
  readonly expression: Expression;
  readonly needsJoins: boolean;
}

export type Output =
  | {
      readonly kind: 'value';
      readonly expression: Expression;
      readonly codec: Codec | undefined;
      readonly label: string;
    }
  | { readonly kind: 'entity'; readonly row: Row; readonly model: Model }
  | { readonly kind: 'object'; readonly entries: readonly (readonly [string, Output])[] };

/** A query with all its types worked out. Numbers are indexes among the statement's values. */
export interface Select {
  readonly model: Model;
  /** The name of its own row. */
  readonly variable: string;
  readonly source: Rendering | undefined;
  readonly owner: { readonly relationship: Relationship; readonly key: readonly Expression[] } | undefined;
  readonly joins: readonly PlannedJoin[];
  readonly filters: readonly Part[];
  /** Absent if the results are the entities of `model`. */
  readonly output: Output | undefined;
  /** Empty if all rows form one group, and absent if there is no grouping. */
  readonly groups: readonly Expression[] | undefined;
  readonly having: readonly Expression[];
  readonly order: readonly (Part & Direction)[];
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly lock: Spec['extras']['lock'];
  readonly assignments: readonly Assignment[];
  readonly assignsFromJoins: boolean;
}

function leavesOf(selection: SelectionTerm): Exclude<SelectionTerm, { kind: 'object' }>[] {
  return selection.kind === 'object' ? selection.entries.flatMap(([, item]) => leavesOf(item)) : [selection];
}

/** Whether a query gives groups and not rows. */
export function isGrouped({ order, extras: { selection, groups, having } }: Spec): boolean {
  if (groups.length > 0 || having.length > 0 || order.some(({ body }) => hasGroupAggregate(body.term))) return true;
  return (
    selection !== undefined &&
    leavesOf(selection.body).some((leaf) => leaf.kind === 'value' && hasGroupAggregate(leaf.term))
  );
}

/** The order that a query was given, or else that of the relationship whose members it reads. */
export function orderOf({ model, order, extras }: Spec): readonly Clause<OrderTerm>[] {
  const relationship = extras.owner?.relationship;
  if (order.length > 0 || relationship === undefined || relationship.kind === 'belongsTo') return order;
  const row = boundRow(model);
  const declared = relationship.orderBy.map(({ attribute, descending = false }) => ({
    term: attributeTerm(row, model.attributes.get(attribute) as Column),
    descending,
  }));
  const keys = keyTerms(row).map((term) => ({ term, descending: false }));
  return [...declared, ...keys].map((term) => ({ row, body: { ...term, nulls: undefined } }));
}

/** Works out the types of a query, which may be inside another. */
export function translateSelect(translator: Translator, spec: Spec): Select {
  const { model, extras } = spec;
  const { depth } = translator.shape;
  const variable = `r${depth}`;
  const joins = new Joins(variable, extras.joins, (on) => translator.condition(on, depth));
  const tracked = <T>(translate: () => T): [T, boolean] => {
    const before = joins.uses;
    return [translate(), joins.uses > before];
  };
  const part = (translate: () => Expression): Part => {
    const [expression, needsJoins] = tracked(translate);
    return { expression, needsJoins };
  };
  const count = (term: Constant | undefined, name: string): number | undefined => {
    if (term?.form === NULL_FORM) wholeNumber(null, name, 0);
    return (
      term && translator.inputs.add(name, { constant: term.index, convert: (value) => wholeNumber(value, name, 0) })
    );
  };

  return translator.inQuery(joins, () => {
    for (const { body } of extras.joins) joins.place(body.target);
    const filters = spec.filters.flatMap(conjuncts).map((filter) => part(() => translator.condition(filter, depth)));
    const grouping = groupingOf(translator, spec, depth);
    const { selection, changes, owner } = extras;
    const output =
      selection &&
      translator.bound(selection.row, depth, grouping, () => outputOf(translator, selection.body, grouping));
    const having = extras.having.map((filter) => translator.condition(filter, depth, grouping));
    const order = (grouping ? spec.order : orderOf(spec)).map(({ row, body: { term, descending, nulls } }) => {
      const sorted = part(() => translator.clause({ row, body: term }, depth, grouping));
      if (sorted.expression.type === 'json') throw new ValidationError(`${labelOf(term)} is JSON, which has no order.`);
      return { ...sorted, descending, nulls };
    });
    const [assignments, assignsFromJoins] = tracked(() =>
      changes
        ? translator.bound(changes.row, depth, undefined, () => assignmentsFor(translator, model, changes.body))
        : [],
    );
    if (extras.lock && grouping)
      throw new ValidationError('forUpdate locks rows, so it cannot go with groups or distinct.');
    return {
      model,
      variable,
      source: extras.source && translator.template(extras.source),
      owner: owner && {
        relationship: owner.relationship,
        key: ownerColumns(owner.relationship).map((column) =>
          translator.inputs.keyOf(owner.entity, owner.relationship.model, column),
        ),
      },
      filters,
      output,
      groups: grouping?.keys,
      having,
      order,
      limit: count(spec.limit, 'limit'),
      offset: count(spec.offset, 'offset'),
      lock: extras.lock,
      assignments,
      assignsFromJoins,
      joins: joins.planned(),
    };
  });
}

/** Conditions are taken one by one, so that those on the query's own row stay next to it, where its indexes are. */
function conjuncts({ row, body }: Clause): Clause[] {
  const isAnd = body.kind === 'operation' && body.operator === 'and' && body.args.length <= MAX_CHAIN;
  return isAnd ? body.args.flatMap((arg) => conjuncts({ row, body: arg })) : [{ row, body }];
}

function groupingOf(translator: Translator, spec: Spec, depth: number): Grouping | undefined {
  const { selection, groups, distinct } = spec.extras;
  const grouped = isGrouped(spec);
  if (grouped && selection === undefined) {
    throw new ValidationError(
      `A query of ${spec.model.name} that groups or aggregates must say what to give, with select.`,
    );
  }
  if (grouped && distinct) throw new ValidationError('distinct cannot go with groups. Group by what you select.');
  if (selection === undefined || !(grouped || distinct)) return undefined;
  const grouping = new Grouping(translator.shape, depth);
  for (const { row, body } of distinct ? [selection] : groups) {
    translator.bound(row, depth, undefined, () => {
      const terms = leavesOf(body).flatMap((leaf) => (leaf.kind === 'value' ? [leaf.term] : keyTerms(leaf.row)));
      for (const term of terms) grouping.add(term, translator.term(term));
    });
  }
  return grouping;
}

function outputOf(translator: Translator, selection: SelectionTerm, grouping: Grouping | undefined): Output {
  switch (selection.kind) {
    case 'value':
      return {
        kind: 'value',
        expression: translator.term(selection.term),
        codec: codecOf(selection.term),
        label: labelOf(selection.term),
      };
    case 'entity':
      grouping?.demand(selection.row, `The selected ${selection.row.model.name}`);
      return { kind: 'entity', row: translator.place(selection.row).row, model: selection.row.model };
    case 'object':
      return {
        kind: 'object',
        entries: selection.entries.map(([name, item]) => [name, outputOf(translator, item, grouping)]),
      };
  }
}

function assignmentsFor(translator: Translator, model: Model, changes: readonly ChangeTerm[]): Assignment[] {
  const { inputs } = translator;
  const valueFor = (target: Column | Hybrid, value: Term): Expression => {
    if (value.kind !== 'constant') return translator.term(value);
    return inputs.typed(value, target.kind === 'column' ? target : target.expression, target.label);
  };
  const values = changes.flatMap(({ attribute, value }): { target: Column | Hybrid; value: Expression }[] => {
    if (attribute.kind !== 'belongsTo') {
      const target = attribute as Column | Hybrid;
      const given = [{ target, value: valueFor(target, value) }];
      labelled(attributeTerm(boundRow(model), target), () => assignmentsOf(model, given));
      return given;
    }
    const entity = value as Constant;
    if (entity.form !== NULL_FORM) {
      const key = attribute.references.map((column) => inputs.keyOf(entity, attribute.target, column));
      return attribute.foreignKey.map((target, index) => ({ target, value: key[index]! }));
    }
    if (!attribute.nullable) throw new ValidationError(`${attribute.label} is required, and cannot be null.`);
    return attribute.foreignKey
      .filter((column) => column.nullable)
      .map((target) => ({ target, value: nullLiteral(target) }));
  });
  return assignmentsOf(model, values);
}

/** Whether its joins can repeat a row of its model. */
export function repeatsRows(select: Select): boolean {
  return select.joins.some(multiplies);
}

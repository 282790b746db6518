import {
  type ClassDeclarationStructure,
  type SourceFileStructure,
  StructureKind,
  VariableDeclarationKind,
  type VariableStatementStructure,
} from 'ts-morph';
import type { Attribute, Column, Model } from '../runtime/metadata/model.js';
import { type AttributeTypes, attributeTypes, parametersOf } from './attribute-types.js';
import { getterBody, setterBody } from './expression.js';
import { Imports } from './imports.js';
import { initParameter, modelInterfaces, ownAttributes } from './interfaces.js';
import type { Output } from './output.js';
import { Code, docs, literal } from './source-text.js';
import { extrasOf } from './value-types.js';

/** The file of one model: its types, its class, and its definition for the runtime. */
export function modelFile(model: Model, output: Output): SourceFileStructure {
  const imports = new Imports(output, output.naming.model(model.name).file);
  const types = new Map(ownAttributes(model).map((attribute) => [attribute, attributeTypes(attribute, imports)]));
  const body = [
    ...modelInterfaces(model, types, imports),
    modelClass(model, types, imports),
    declaration(model, imports),
  ];
  return { kind: StructureKind.SourceFile, statements: [...imports.statements(), '\n', ...body] };
}

function modelClass(
  model: Model,
  types: ReadonlyMap<Attribute, AttributeTypes>,
  imports: Imports,
): ClassDeclarationStructure {
  const { naming, schema, strictLoading } = imports.output;
  const names = naming.model(model.name);
  const context = {
    model: model.name,
    models: (name: string) => schema.models.get(name)?.definition,
    strictLoading,
    typeName: (name: string) => imports.entity(name),
  };
  const members = { getAccessors: [], setAccessors: [], methods: [] } as Required<
    Pick<ClassDeclarationStructure, 'getAccessors' | 'setAccessors' | 'methods'>
  >;
  for (const [attribute, { value, input }] of types) {
    const { name } = attribute;
    const isHybrid = attribute.kind === 'hybrid';
    const statements = isHybrid ? getterBody(attribute, context) : `return $attributes.${name}.get(this);`;
    const getter = { name, docs: docs(attribute.doc), returnType: value, statements };
    if (isHybrid && attribute.params) members.methods.push({ ...getter, parameters: parametersOf(attribute, imports) });
    else members.getAccessors.push(getter);
    if (input === undefined) continue;
    members.setAccessors.push({
      name,
      parameters: [{ name: 'value', type: input }],
      statements: isHybrid ? setterBody(attribute, context) : `$attributes.${name}.set(this, value);`,
    });
  }
  return {
    kind: StructureKind.Class,
    name: names.generated,
    isExported: true,
    docs: docs(model.definition.doc),
    extends: model.base === undefined ? '$.Entity' : imports.entity(model.base.name, true),
    properties: [{ name: '[$.shape]', type: names.shape, hasDeclareKeyword: true, isReadonly: true }],
    ctors: [{ parameters: [initParameter(model, imports)], statements: 'super(init);' }],
    ...members,
  };
}

function declaration(model: Model, imports: Imports): VariableStatementStructure | string {
  const { generated, shape } = imports.output.naming.model(model.name);
  const columns = model.definition.columns.map((column) => {
    const { codec } = extrasOf(model.attributes.get(column.name) as Column, imports);
    return codec === undefined ? column : { ...column, codec: new Code(imports.userExport(codec, true)) };
  });
  const { relationships } = model.definition;
  const lines = (items: readonly object[]): Code => new Code(`[\n${items.map(literal).join(',\n')}\n]`);
  const definition = {
    ...model.definition,
    columns: lines(columns),
    relationships: relationships && lines(relationships),
  };
  const call = `$.declareModel<${shape}>(${generated}, ${literal(definition)})`;
  if (ownAttributes(model).every(({ kind }) => kind === 'hybrid')) return `\n${call};`;
  return {
    kind: StructureKind.VariableStatement,
    declarationKind: VariableDeclarationKind.Const,
    declarations: [{ name: '$attributes', initializer: call }],
  };
}

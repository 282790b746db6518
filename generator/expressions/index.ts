export { compileExpressions } from './compile.js';
export { offsetInScalar, type ScalarSource } from './positions.js';
export type * from './source.js';

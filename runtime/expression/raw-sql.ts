/** Quoted text and comments are matched too, so that braces inside them stay as they are. */
const TOKENS = /'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\/|\{([\p{ID_Start}_$][\p{ID_Continue}$]*)\}/gu;

/** The `{attribute}` references in the `sql` of a column property, each with the offset of its name. */
export function referencesIn(sql: string): { name: string; offset: number }[] {
  return [...sql.matchAll(TOKENS)].flatMap(({ 1: name, index }) => (name ? [{ name, offset: index + 1 }] : []));
}

/** The `sql` of a column property with other text in place of each `{attribute}`. */
export function replaceReferences(sql: string, replace: (name: string) => string): string {
  return sql.replace(TOKENS, (token, name: string | undefined) => (name === undefined ? token : replace(name)));
}

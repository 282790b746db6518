/** The statements that start with one of some verbs. */
export const starting = (statements: readonly string[], ...verbs: string[]): string[] =>
  statements.filter((sql) => verbs.some((verb) => sql.toUpperCase().startsWith(verb)));

/** The statements that change rows. */
export const writes = (statements: readonly string[]): string[] => starting(statements, 'INSERT', 'UPDATE', 'DELETE');

export const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));

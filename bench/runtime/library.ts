export type Engine = 'sqlite' | 'postgres';

export interface NewPerson {
  name: string;
  email: string;
  age: number;
  score: number;
  active: boolean;
}

/** SQLite's driver and Kysely give a boolean as 0 or 1. */
export type PersonRow = Omit<NewPerson, 'active'> & { id: number; active: boolean | number };
export type MemberRow = Omit<PersonRow, 'active'>;

export interface TeamRow {
  id: number;
  name: string;
  members: Iterable<MemberRow>;
}

/** People that a unit of work is tracking. */
export interface Tracked {
  readonly people: readonly PersonRow[];
  commit(): Promise<void>;
}

type Answer<T> = T | Promise<T>;

/** One library on one database. Each call starts with an empty identity map, if the library has one. */
export interface Library {
  readonly name: string;
  /** Runs a statement that sets up or checks the data. */
  sql(text: string): Answer<readonly object[]>;
  loadPeople(): Answer<readonly PersonRow[]>;
  /** Looks up one key after another, in the library's usual way. */
  get(ids: readonly number[]): Answer<readonly PersonRow[]>;
  /** The same with a query that is built anew each time. Absent if that is the usual way. */
  query?(ids: readonly number[]): Answer<readonly PersonRow[]>;
  /** The same with a query that is built once. */
  prepared?(ids: readonly number[]): Answer<readonly PersonRow[]>;
  /** Inserts in one transaction, and gives the keys. */
  insert(people: readonly NewPerson[]): Answer<readonly number[]>;
  /** Loads everyone, adds one to each age, and saves that in one transaction. */
  birthdays(): Answer<void>;
  loadTeams(): Answer<readonly TeamRow[]>;
  track?(limit: number): Promise<Tracked>;
  close(): Answer<unknown>;
}

/** Runs lookups one after another. */
export async function inTurn<T>(
  ids: readonly number[],
  lookup: (id: number) => PromiseLike<T>,
): Promise<NonNullable<T>[]> {
  const found: NonNullable<T>[] = [];
  for (const id of ids) found.push((await lookup(id))!);
  return found;
}

/** Inserts 1,000 rows at a time, for the libraries that leave the limit on parameters to their user. */
export async function inChunks<T>(
  rows: readonly T[],
  insert: (chunk: T[]) => PromiseLike<{ id: number }[]>,
): Promise<number[]> {
  const ids: number[] = [];
  for (let start = 0; start < rows.length; start += 1000) {
    for (const { id } of await insert(rows.slice(start, start + 1000))) ids.push(id);
  }
  return ids;
}

/** Puts members under their teams, for the libraries that have no relationships. */
export function grouped(teams: Omit<TeamRow, 'members'>[], members: (MemberRow & { team_id: number })[]): TeamRow[] {
  const byId = new Map(teams.map(({ id, name }) => [id, { id, name, members: [] as MemberRow[] }]));
  for (const member of members) byId.get(member.team_id)!.members.push(member);
  return [...byId.values()];
}

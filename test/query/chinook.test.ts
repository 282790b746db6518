import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  Album,
  Artist,
  connect,
  Customer,
  Employee,
  Genre,
  Invoice,
  InvoiceLine,
  not,
  or,
  Playlist,
  Track,
} from '../../generated/index.js';
import { chinookCopy, hasChinook } from '../support/chinook.js';
import { eachDatabase, type Scratch } from '../support/databases.js';

type Database = Awaited<ReturnType<typeof connect>>;
type Case = [name: string, run: (session: ReturnType<Database['session']>) => Promise<unknown>, sql: string];

const ids = async (query: { all(): Promise<{ id: number }[]> }) => (await query.all()).map(({ id }) => id);
const byId = { id: 'asc' } as const;

// `[Name]` stands for a quoted name. The three copies of the data differ in their years and in their collations.
const cases: Case[] = [
  ['a count', (s) => s.query(Track).count(), 'SELECT count(*) FROM [Track]'],
  [
    'equality and a range',
    (s) =>
      ids(
        s
          .query(Track)
          .where({ genreId: 2 })
          .where((t) => t.milliseconds.between(200_000, 300_000))
          .orderBy(byId),
      ),
    'SELECT [TrackId] FROM [Track] WHERE [GenreId] = 2 AND [Milliseconds] >= 200000 AND [Milliseconds] <= 300000 ORDER BY 1',
  ],
  [
    'nulls',
    (s) => ids(s.query(Customer).where({ company: null }).orderBy(byId)),
    'SELECT [CustomerId] FROM [Customer] WHERE [Company] IS NULL ORDER BY 1',
  ],
  [
    'ne, which keeps nulls',
    (s) =>
      ids(
        s
          .query(Customer)
          .where((c) => c.state.ne('CA'))
          .orderBy(byId),
      ),
    "SELECT [CustomerId] FROM [Customer] WHERE [State] <> 'CA' OR [State] IS NULL ORDER BY 1",
  ],
  [
    'a list of strings',
    (s) =>
      ids(
        s
          .query(Customer)
          .where((c) => c.country.in(['Brazil', 'Czech Republic', 'Atlantis']))
          .orderBy(byId),
      ),
    "SELECT [CustomerId] FROM [Customer] WHERE [Country] IN ('Brazil', 'Czech Republic') ORDER BY 1",
  ],
  [
    'a prefix',
    (s) =>
      ids(
        s
          .query(Artist)
          .where((a) => a.name.startsWith('The '))
          .orderBy(byId),
      ),
    "SELECT [ArtistId] FROM [Artist] WHERE substr([Name], 1, 4) = 'The ' AND [Name] LIKE 'The _%' ORDER BY 1",
  ],
  [
    'a percent sign',
    (s) =>
      ids(
        s
          .query(Track)
          .where((t) => t.name.includes('%'))
          .orderBy(byId),
      ),
    "SELECT [TrackId] FROM [Track] WHERE [Name] LIKE '%!%%' ESCAPE '!' ORDER BY 1",
  ],
  [
    'a decimal',
    (s) => s.query(Track).where({ unitPrice: '1.99' }).count(),
    'SELECT count(*) FROM [Track] WHERE [UnitPrice] > 1',
  ],
  [
    'a date',
    (s) =>
      ids(
        s
          .query(Employee)
          .where((e) => e.hireDate.gte(new Date('2003-10-17T00:00:00Z')))
          .orderBy(byId),
      ),
    "SELECT [EmployeeId] FROM [Employee] WHERE [HireDate] >= '2003-10-17' ORDER BY 1",
  ],
  [
    'an order with a window',
    (s) => ids(s.query(Track).orderBy({ milliseconds: 'desc', id: 'asc' }).offset(10).limit(5)),
    'SELECT [TrackId] FROM [Track] ORDER BY [Milliseconds] DESC, 1 LIMIT 5 OFFSET 10',
  ],
  [
    'a path of two steps',
    (s) =>
      ids(
        s
          .query(Track)
          .where((t) => t.album.artist.name.eq('AC/DC'))
          .orderBy(byId),
      ),
    "SELECT [TrackId] FROM [Track] t JOIN [Album] b ON b.[AlbumId] = t.[AlbumId] JOIN [Artist] a ON a.[ArtistId] = b.[ArtistId] WHERE a.[Name] = 'AC/DC' ORDER BY 1",
  ],
  [
    'or across a path and a proxy',
    (s) =>
      s
        .query(Track)
        .where((t) => or(t.genreName.eq('Jazz'), t.mediaType.name.endsWith('video file')))
        .count(),
    "SELECT count(*) FROM [Track] WHERE [GenreId] IN (SELECT [GenreId] FROM [Genre] WHERE [Name] = 'Jazz') OR [MediaTypeId] = 3",
  ],
  [
    'a self-reference that may be missing',
    (s) =>
      s
        .query(Employee)
        .orderBy(byId)
        .select((e) => ({ name: e.lastName, above: e.manager.manager.lastName }))
        .all(),
    'SELECT e.[LastName], g.[LastName] FROM [Employee] e LEFT JOIN [Employee] m ON m.[EmployeeId] = e.[ReportsTo] LEFT JOIN [Employee] g ON g.[EmployeeId] = m.[ReportsTo] ORDER BY e.[EmployeeId]',
  ],
  [
    'a hybrid behind a path',
    (s) =>
      ids(
        s
          .query(Customer)
          .where((c) => c.supportRep.fullName.eq('Jane Peacock'))
          .orderBy(byId),
      ),
    "SELECT [CustomerId] FROM [Customer] c JOIN [Employee] e ON e.[EmployeeId] = c.[SupportRepId] WHERE e.[LastName] = 'Peacock' ORDER BY 1",
  ],
  [
    'none',
    (s) =>
      ids(
        s
          .query(Artist)
          .where((a) => a.albums.none())
          .orderBy(byId),
      ),
    'SELECT [ArtistId] FROM [Artist] WHERE [ArtistId] NOT IN (SELECT [ArtistId] FROM [Album]) ORDER BY 1',
  ],
  [
    'every',
    (s) =>
      ids(
        s
          .query(Album)
          .where((a) => a.tracks.every((t) => t.milliseconds.gt(400_000)))
          .orderBy(byId),
      ),
    'SELECT [AlbumId] FROM [Track] GROUP BY [AlbumId] HAVING min([Milliseconds]) > 400000 ORDER BY 1',
  ],
  [
    'some inside some',
    (s) =>
      ids(
        s
          .query(Customer)
          .where((c) => c.invoices.some((i) => i.lines.some((l) => l.track.genreName.eq('Classical'))))
          .orderBy(byId),
      ),
    "SELECT DISTINCT i.[CustomerId] FROM [Invoice] i JOIN [InvoiceLine] l ON l.[InvoiceId] = i.[InvoiceId] JOIN [Track] t ON t.[TrackId] = l.[TrackId] JOIN [Genre] g ON g.[GenreId] = t.[GenreId] WHERE g.[Name] = 'Classical' ORDER BY 1",
  ],
  [
    'a list proxy over a many-to-many',
    (s) =>
      ids(
        s
          .query(Playlist)
          .where((p) => p.trackNames.includes('Enter Sandman'))
          .orderBy(byId),
      ),
    "SELECT DISTINCT [PlaylistId] FROM [PlaylistTrack] p JOIN [Track] t ON t.[TrackId] = p.[TrackId] WHERE t.[Name] = 'Enter Sandman' ORDER BY 1",
  ],
  [
    'an order by a count',
    (s) =>
      s
        .query(Artist)
        .orderBy((a) => [a.albums.count().desc(), a.id])
        .limit(5)
        .select((a) => ({ id: a.id, albums: a.albums.count() }))
        .all(),
    'SELECT [ArtistId], count(*) FROM [Album] GROUP BY [ArtistId] ORDER BY 2 DESC, 1 LIMIT 5',
  ],
  [
    'a limit on entities with a to-many join',
    (s) =>
      ids(
        s
          .query(Album)
          .where((a) => a.tracks.joined().milliseconds.gt(600_000))
          .orderBy(byId)
          .limit(7),
      ),
    'SELECT DISTINCT [AlbumId] FROM [Track] WHERE [Milliseconds] > 600000 ORDER BY 1 LIMIT 7',
  ],
  [
    'two aliases of one path',
    (s) =>
      s
        .query(Track)
        .where((t) => t.playlists.joined().id.eq(1).and(t.playlists.joined('other').id.eq(17)))
        .count(),
    'SELECT count(*) FROM [PlaylistTrack] a JOIN [PlaylistTrack] b ON a.[TrackId] = b.[TrackId] WHERE a.[PlaylistId] = 1 AND b.[PlaylistId] = 17',
  ],
  [
    'a left join with groups',
    (s) =>
      s
        .query(Playlist)
        .leftJoin((p) => p.tracks)
        .groupBy((p) => p)
        .orderBy(byId)
        .select((p) => ({ id: p.id, tracks: p.tracks.joined().id.count() }))
        .all(),
    'SELECT p.[PlaylistId], (SELECT count(*) FROM [PlaylistTrack] t WHERE t.[PlaylistId] = p.[PlaylistId]) FROM [Playlist] p ORDER BY 1',
  ],
  [
    'a join without a relationship',
    (s) =>
      s
        .query(Customer)
        .join(Employee, { as: 'local', on: (e, c) => e.city.eq(c.city) })
        .select((c, { local }) => ({ customer: c.id, employee: local.id }))
        .all(),
    'SELECT [CustomerId], [EmployeeId] FROM [Customer] c, [Employee] e WHERE c.[City] = e.[City]',
  ],
  [
    'sums by country with having',
    (s) =>
      s
        .query(Invoice)
        .groupBy((i) => i.billingCountry)
        .having((i) => i.total.sum().gt(100))
        .orderBy((i) => i.total.sum().desc())
        .select((i) => ({ country: i.billingCountry, total: i.total.sum() }))
        .all(),
    'SELECT [BillingCountry], round(sum([Total]), 2) FROM [Invoice] GROUP BY [BillingCountry] HAVING sum([Total]) > 100 ORDER BY 2 DESC',
  ],
  [
    'revenue by genre',
    (s) =>
      s
        .query(InvoiceLine)
        .groupBy((l) => l.track.genre)
        .orderBy((l) => l.track.genre.id)
        .select((l) => ({ genre: l.track.genre.name, revenue: l.amount.sum() }))
        .all(),
    'SELECT g.[Name], round(sum(l.[UnitPrice] * [Quantity]), 2) FROM [InvoiceLine] l JOIN [Track] t ON t.[TrackId] = l.[TrackId] JOIN [Genre] g ON g.[GenreId] = t.[GenreId] GROUP BY g.[GenreId], g.[Name] ORDER BY g.[GenreId]',
  ],
  [
    'groups by a computed key',
    (s) =>
      s
        .query(Track)
        .groupBy((t) => t.milliseconds.divide(600_000).floor())
        .orderBy((t) => t.milliseconds.divide(600_000).floor())
        .select((t) => t.id.count())
        .all(),
    'SELECT count(*) FROM (SELECT [Milliseconds] - [Milliseconds] % 600000 AS band FROM [Track]) bands GROUP BY band ORDER BY band',
  ],
  [
    'groups by month',
    (s) =>
      s
        .query(Invoice)
        .groupBy((i) => i.invoiceDate.getUTCMonth())
        .orderBy((i) => i.invoiceDate.getUTCMonth())
        .select((i) => i.total.sum())
        .all(),
    'SELECT round(sum([Total]), 2) FROM (SELECT [Total], substr(CAST([InvoiceDate] AS CHAR(20)), 6, 2) AS m FROM [Invoice]) months GROUP BY m ORDER BY m',
  ],
  [
    'distinct values',
    (s) =>
      s
        .query(Customer)
        .select((c) => c.supportRep.id)
        .distinct()
        .orderBy((c) => c.supportRep.id)
        .all(),
    'SELECT DISTINCT [SupportRepId] FROM [Customer] ORDER BY 1',
  ],
  [
    'a column property',
    (s) =>
      ids(
        s
          .query(Invoice)
          .where((i) => i.billed.gte('18.86').and(i.billed.eq(i.total)))
          .orderBy(byId),
      ),
    'SELECT [InvoiceId] FROM [Invoice] WHERE [Total] > 18.85 ORDER BY 1',
  ],
  [
    'a correlated subquery',
    (s) =>
      ids(
        s
          .query(Invoice)
          .where((i) =>
            i.total.eq(
              s
                .query(Invoice)
                .where((other) => other.customer.is(i.customer))
                .select((other) => other.total.max())
                .asValue(),
            ),
          )
          .orderBy(byId),
      ),
    'SELECT [InvoiceId] FROM [Invoice] i JOIN (SELECT [CustomerId] AS c, max([Total]) AS top FROM [Invoice] GROUP BY [CustomerId]) m ON m.c = i.[CustomerId] AND m.top = i.[Total] ORDER BY 1',
  ],
  [
    'not in a subquery',
    (s) => ids(s.query(Genre).where((g) => not(g.id.in(s.query(InvoiceLine).select((l) => l.track.genreId))))),
    'SELECT [GenreId] FROM [Genre] g WHERE NOT EXISTS (SELECT 1 FROM [InvoiceLine] l JOIN [Track] t ON t.[TrackId] = l.[TrackId] WHERE t.[GenreId] = g.[GenreId])',
  ],
  [
    'a nested load',
    async (s) =>
      (
        await s
          .query(Artist)
          .orderBy(byId)
          .load({ albums: { tracks: true } })
          .all()
      ).flatMap((artist) => [...artist.albums].flatMap((album) => album.tracks.map((track) => track.id))),
    'SELECT [TrackId] FROM [Track] t JOIN [Album] a ON a.[AlbumId] = t.[AlbumId] ORDER BY a.[ArtistId], a.[AlbumId], 1',
  ],
];

/** Results as rows of cells, with decimals as numbers, because the bare drivers differ on those. */
function asRows(result: unknown): unknown[][] {
  const cell = (value: unknown) => (typeof value === 'string' && /^\d+(\.\d+)?$/.test(value) ? Number(value) : value);
  return [result].flat().map((row) => (typeof row === 'object' && row !== null ? Object.values(row) : [row]).map(cell));
}

describe.runIf(hasChinook)('on the Chinook data', () => {
  eachDatabase('a query agrees with SQL that is written out', (target) => {
    let copy: Scratch;
    let db: Database;
    beforeAll(async () => {
      copy = await chinookCopy(target, { pascalCase: true });
      db = await connect(copy.url);
    });
    afterAll(async () => {
      await db?.close();
      await copy?.drop();
    });

    test.each(cases)('%s', async (_, run, sql) => {
      await using session = db.session();
      const expected = asRows(await copy.rows(sql.replace(/[[\]]/g, '"')));
      expect(expected.flat().some(Boolean)).toBe(true);
      expect(asRows(await run(session))).toEqual(expected);
    });
  });
});

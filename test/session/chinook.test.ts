import { beforeAll, describe, expect, test } from 'vitest';
import { Artist, connect, Customer, Employee, Invoice, InvoiceLine, Playlist, Track } from '../../generated/index.js';
import { chinookCopy, hasChinook } from '../support/chinook.js';
import { eachDatabase } from '../support/databases.js';

describe.runIf(hasChinook)('the real Chinook data', () => {
  eachDatabase('through a session', (target) => {
    let db, rows;
    beforeAll(async () => {
      const copy = await chinookCopy(target, { pascalCase: true });
      [db, rows] = [await connect(copy.url), copy.rows];
      return () => db.close().then(copy.drop);
    });

    test('artists, albums and tracks load in three SELECTs', async () => {
      await using session = db.session();
      const statements = [];
      session.on('query', ({ sql }) => statements.push(sql));
      const artists = await session
        .query(Artist)
        .load({ albums: { tracks: true } })
        .all();
      expect([statements.length, artists.length]).toEqual([3, 275]);
      const loaded = artists.flatMap((artist) =>
        artist.albums
          .toArray()
          .flatMap((album) => album.tracks.map((track) => [track.id, track.name, album.title, artist.name])),
      );
      expect(loaded.sort((a, b) => a[0] - b[0])).toEqual(
        await rows(`SELECT t."TrackId", t."Name", al."Title", ar."Name" FROM "Track" t
          JOIN "Album" al ON al."AlbumId" = t."AlbumId" JOIN "Artist" ar ON ar."ArtistId" = al."ArtistId" ORDER BY 1`),
      );
    });

    test('the employee tree can be walked', async () => {
      await using session = db.session();
      const boss = await session
        .query(Employee)
        .where({ managerId: null })
        .load({ reports: { $recursive: true } })
        .one();
      const walk = (employee) => [
        [employee.id, employee.manager?.id ?? null],
        ...employee.reports.toArray().flatMap(walk),
      ];
      expect(walk(boss).sort()).toEqual(await rows('SELECT "EmployeeId", "ReportsTo" FROM "Employee" ORDER BY 1'));
    });

    test('a playlist can be edited', async () => {
      const tracks = async () =>
        (await rows('SELECT "TrackId" FROM "PlaylistTrack" WHERE "PlaylistId" = 16 ORDER BY 1')).flat();
      const before = await tracks();
      await db.transaction(async (session) => {
        const playlist = await session.get(Playlist, 16, { load: { tracks: true } });
        playlist.tracks.remove(await session.get(Track, before[0]));
        playlist.tracks.push(await session.get(Track, 1));
      });
      expect(await tracks()).toEqual([1, ...before.slice(1)]);
      expect(await rows('SELECT count(*) FROM "PlaylistTrack"')).toEqual([[8715]]);
    });

    // The two server scripts give their keys no default, so only the SQLite file can generate them.
    test.runIf(target.dialect === 'sqlite')('an invoice can be added', async () => {
      const invoice = await db.transaction(async (session) => {
        const lines = [1, 2].map((trackId) => new InvoiceLine({ trackId, unitPrice: '0.99', quantity: trackId }));
        const invoiceDate = new Date('2026-01-02T03:04:05Z');
        return new Invoice({ customer: await session.get(Customer, 5), invoiceDate, total: '2.97', lines });
      });
      expect([invoice.id, invoice.billed, invoice.linesTotal]).toEqual([413, '2.97', '2.97']);
      expect(await rows('SELECT CustomerId, InvoiceDate, Total FROM Invoice WHERE InvoiceId = 413')).toEqual([
        [5, '2026-01-02 03:04:05', 2.97],
      ]);
      expect(await rows('SELECT TrackId, UnitPrice, Quantity FROM InvoiceLine WHERE InvoiceId = 413')).toEqual([
        [1, 0.99, 1],
        [2, 0.99, 2],
      ]);
    });
  });
});

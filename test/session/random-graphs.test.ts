import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Account, connect, Entry, inspect, Label } from '../fixtures/ledger/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

const edit = fc.record({
  kind: fc.constantFrom(
    ...'open open close revive swapNames deposit deposit transfer transfer withdraw amend label label link link link unlink dropLabel flush query unload refresh bulk'.split(
      ' ',
    ),
  ),
  i: fc.nat(30),
  j: fc.nat(30),
  k: fc.nat(30),
});
const nested = (step) =>
  fc.record({ kind: fc.constantFrom('savepoint', 'failingSavepoint'), steps: fc.array(step, { maxLength: 6 }) });
const inner = fc.oneof({ weight: 6, arbitrary: edit }, { weight: 1, arbitrary: nested(edit) });
const ending = fc.record({ kind: fc.constantFrom('commit', 'commit', 'rollback', 'reopen') });
const script = fc.array(
  fc.oneof({ weight: 8, arbitrary: edit }, { weight: 1, arbitrary: nested(inner) }, { weight: 2, arbitrary: ending }),
  {
    minLength: 20,
    maxLength: 60,
  },
);

/** The same graph twice: as entities, and as plain data that names each thing by a serial number. */
class World {
  /** Accounts by `balance`: their name, their entries by `amount`, and their labels by name. */
  model = { accounts: {}, labels: [] };
  committed = structuredClone(this.model);
  objects = new Map();
  serial = 0;

  constructor(t) {
    this.t = t;
    this.session = t.db.session();
  }

  create(make) {
    this.objects.set(++this.serial, make(this.serial));
    return [this.serial, this.objects.get(this.serial)];
  }

  async apply({ kind, i, j, k, steps }) {
    const { session, model, objects } = this;
    const ids = Object.keys(model.accounts).map(Number);
    const [a, b] = [ids[i % ids.length], ids[j % ids.length]];
    const [from, to] = [model.accounts[a], model.accounts[b]];
    const label = model.labels[k % model.labels.length];
    const entry = from?.entries[k % from.entries.length];
    const list = async (id, name) =>
      (
        await (inspect(objects.get(id)).isLoaded(name)
          ? objects.get(id)
          : session.load(objects.get(id), { [name]: true }))
      )[name];

    if (kind === 'open') {
      const [id, account] = this.create((balance) => new Account({ name: `n${balance}`, balance }));
      session.add(account);
      model.accounts[id] = { name: account.name, entries: [], labels: [] };
    } else if (kind === 'label') {
      const [id, created] = this.create((serial) => new Label({ name: String(serial) }));
      session.add(created);
      model.labels.push(id);
    } else if (kind === 'dropLabel' && label) {
      session.delete(objects.get(label));
      model.labels = model.labels.filter((other) => other !== label);
      for (const account of Object.values(model.accounts))
        account.labels = account.labels.filter((other) => other !== label);
    } else if (kind === 'flush') await session.flush();
    else if (kind === 'query')
      expect(await session.query(Account).load({ entries: true, labels: true }).all()).toHaveLength(ids.length);
    else if (kind === 'commit') await this.commit();
    else if (kind === 'rollback') {
      await session.rollback();
      this.model = structuredClone(this.committed);
    } else if (kind === 'reopen') await this.reopen();
    else if (steps) await this.savepoint(steps, kind === 'failingSavepoint');
    else if (!from) return;
    else if (kind === 'close') {
      session.delete(objects.get(a));
      delete model.accounts[a];
    } else if (kind === 'revive' && inspect(objects.get(a)).state === 'persistent') {
      session.delete(objects.get(a));
      session.add(objects.get(a));
    } else if (kind === 'swapNames') {
      [from.name, to.name] = [to.name, from.name];
      [objects.get(a).name, objects.get(b).name] = [from.name, to.name];
    } else if (kind === 'deposit') {
      const [id, created] = this.create((amount) => new Entry({ amount }));
      const index = j % 2 === 0 ? from.entries.length : k % (from.entries.length + 1);
      if (j % 2 === 0) created.account = objects.get(a);
      else (await list(a, 'entries')).insert(index, created);
      from.entries.splice(index, 0, id);
    } else if (kind === 'transfer' && entry && a !== b) {
      if (k % 2 === 0 && inspect(objects.get(b)).isLoaded('id')) objects.get(entry).accountId = objects.get(b).id;
      else objects.get(b).entries.push(objects.get(entry));
      to.entries.push(...from.entries.splice(from.entries.indexOf(entry), 1));
    } else if ((kind === 'withdraw' || kind === 'bulk') && entry) {
      if (kind === 'bulk') await session.query(Entry).where({ amount: entry }).delete();
      else if (j % 2 === 0) session.delete(objects.get(entry));
      else expect(objects.get(a).entries.remove(objects.get(entry))).toBe(true);
      from.entries.splice(from.entries.indexOf(entry), 1);
    } else if (kind === 'amend') {
      (await list(a, 'entries')).reverse();
      from.entries.reverse();
    } else if (kind === 'link' && label) {
      if (j % 2 === 0) objects.get(a).labels.push(objects.get(label));
      else objects.get(label).accounts.push(objects.get(a));
      from.labels = [...new Set([...from.labels, label])].sort();
    } else if (kind === 'unlink' && label) {
      if (j % 2 === 0) objects.get(a).labels.remove(objects.get(label));
      else objects.get(label).accounts.remove(objects.get(a));
      from.labels = from.labels.filter((other) => other !== label);
    } else if (kind === 'unload') session.unload(objects.get(j % 2 === 0 && label ? label : a));
    else if (kind === 'refresh' && inspect(objects.get(a)).state === 'persistent')
      await session.refresh(objects.get(a));
  }

  async run(steps) {
    for (const step of steps) {
      await this.apply(step);
      this.checkMemory();
    }
  }

  async savepoint(steps, fails) {
    const before = structuredClone(this.model);
    const failure = new Error('on purpose');
    const work = async () => {
      await this.run(steps);
      if (fails) throw failure;
    };
    await this.session.savepoint(work).catch((error) => {
      if (error !== failure) throw error;
      this.model = before;
    });
  }

  /** Goes on in a new session, where nothing but the rows themselves is loaded. */
  async reopen() {
    await this.commit();
    await this.session.close();
    const session = (this.session = this.t.db.session());
    for (const account of await session.query(Account).all()) this.objects.set(account.balance, account);
    for (const entry of await session.query(Entry).all()) this.objects.set(entry.amount, entry);
    for (const label of await session.query(Label).all()) this.objects.set(Number(label.name), label);
  }

  checkMemory() {
    const { model, objects } = this;
    const accounts = Object.entries(model.accounts).map(([id, account]) => [Number(id), account]);
    for (const [id, { name, entries, labels }] of accounts) {
      const account = objects.get(id);
      const { isLoaded, session } = inspect(account);
      expect([account.name, session === this.session]).toEqual([name, true]);
      if (isLoaded('entries')) expect(account.entries.map((entry) => entry.amount)).toEqual(entries);
      if (isLoaded('labels')) expect(account.labels.map((label) => Number(label.name)).sort()).toEqual(labels);
      entries.forEach((serial, position) => {
        const entry = objects.get(serial);
        expect(entry.account === account).toBe(true);
        if (inspect(entry).isLoaded('position')) expect(entry.position).toBe(position);
      });
    }
    for (const id of model.labels.filter((label) => inspect(objects.get(label)).isLoaded('accounts'))) {
      const linked = accounts.filter(([, { labels }]) => labels.includes(id)).map(([account]) => account);
      expect(
        objects
          .get(id)
          .accounts.map((account) => account.balance)
          .sort(),
      ).toEqual(linked.sort());
    }
  }

  async commit() {
    await this.session.commit();
    this.committed = structuredClone(this.model);
    const { rows } = this.t;
    const stored = { accounts: {}, labels: (await rows('SELECT name FROM label ORDER BY id')).map(Number) };
    for (const [id, name] of await rows('SELECT balance, name FROM account'))
      stored.accounts[id] = { name, entries: [], labels: [] };
    for (const [id, position, amount] of await rows(
      'SELECT balance, position, amount FROM entry JOIN account ON account.id = account_id',
    )) {
      stored.accounts[id].entries[position] = amount;
    }
    const links =
      'SELECT balance, label.name FROM account_label JOIN account ON account.id = account_id JOIN label ON label.id = label_id';
    for (const [id, name] of await rows(links))
      stored.accounts[id].labels = [...stored.accounts[id].labels, Number(name)].sort();
    expect(stored).toEqual(this.model);
    for (const [id, { entries }] of Object.entries(stored.accounts)) {
      expect(this.objects.get(Number(id)).total).toBe(entries.reduce((sum, amount) => sum + amount, 0));
    }
  }
}

eachDatabase('random edits of a graph', (target) => {
  const t = useDatabase(target, connect);

  test('keep memory, the database and a plain model equal through savepoints, commits and rollbacks', async () => {
    const run = async (steps) => {
      for (const table of ['account', 'label']) await t.rows(`DELETE FROM ${table}`);
      const world = new World(t);
      try {
        await world.run([
          { kind: 'open' },
          { kind: 'open' },
          { kind: 'label' },
          { kind: 'commit' },
          ...steps,
          { kind: 'commit' },
        ]);
      } finally {
        await world.session.close();
      }
    };
    await fc.assert(fc.asyncProperty(script, run), {
      seed: Number(process.env.SEED ?? 61),
      numRuns: Number(process.env.RUNS ?? 40),
    });
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createStatements } from '../../runtime/schema/create.js';
import { EVERY_KIND } from '../schema/every-kind.js';
import { eachDatabase } from '../support/databases.js';
import { repository } from '../support/project.js';
import { schemaOf, useWorkshop } from '../support/workshop.js';

const folder = join(repository, 'schemas');
const examples = readdirSync(folder).map((name) => [`schemas/${name}`, readFileSync(join(folder, name), 'utf8')]);

eachDatabase('from YAML to a database and back', (target) => {
  const workshop = useWorkshop(target);

  test.each([...examples, ['a schema with every kind of column', EVERY_KIND]])(
    '%s gives the same DDL',
    async (_, yaml) => {
      const w = workshop();
      await w.change(yaml!);
      expect((await w.status()).drift).toEqual([]);
      const { texts, warnings } = await w.pull();
      expect(warnings).toEqual([]);
      expect(createStatements(schemaOf(...texts), w.dialect)).toEqual(createStatements(schemaOf(yaml!), w.dialect));
    },
  );
});

import type { Report } from '../diagnostics/report.js';
import { checkStructure } from '../validate/structure.js';
import { decode } from './decode.js';
import type { RawFile } from './files.js';
import { plainValue } from './nodes.js';
import { parseYaml } from './parse.js';

/** The keys of a configuration file. They fit its JSON Schema unless a fault is reported. */
export function readConfigFile(file: RawFile, report: Report): object {
  const source = decode(file, report);
  const documents = (source && parseYaml(source, report)) ?? [];
  for (const document of documents) checkStructure(document, 'config.schema.json', report);
  return Object.assign({}, ...documents.map(plainValue)) as object;
}

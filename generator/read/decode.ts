import type { Report, Source } from '../diagnostics/report.js';
import type { RawFile } from './files.js';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** Decodes UTF-8 or UTF-16. Any other encoding is refused, because a guess between code pages could garble text. */
export function decode({ path, bytes }: RawFile, report: Report): Source | undefined {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') {
    report.addForFile('encoding', path, 'The file is in UTF-32.', SAVE_AS_UTF8);
    return undefined;
  }
  const source = sourceOf(path, new TextDecoder(encoding).decode(bytes));
  const refuse = (start: number, message: string): undefined => {
    report.add('encoding', { source, start, end: start + 1 }, message, SAVE_AS_UTF8);
    return undefined;
  };
  if (source.text.includes('\ufffd') && !isValid(bytes, encoding)) {
    const cause = encoding === 'utf-8' ? 'It may be in a legacy code page, such as Windows-1252' : 'It may be cut off';
    return refuse(source.text.indexOf('\ufffd'), `The file is not valid ${encoding.toUpperCase()}. ${cause}.`);
  }
  const nul = source.text.indexOf('\0');
  return nul < 0 ? source : refuse(nul, 'The file holds a NUL byte, so it is not text or mixes encodings.');
}

/** Text with one kind of line end, and without byte-order marks or the end-of-file mark of old Windows tools. */
export function sourceOf(path: string, text: string): Source {
  const lines = text.replace(/\r+\n|\r/g, '\n').replace(/^\ufeff+/gm, '');
  return { path, text: lines.endsWith('\x1a') ? lines.slice(0, -1) : lines };
}

/** By the byte-order mark, or else by the zero bytes around a first ASCII character, as the YAML specification says. */
function encodingOf([a, b, c, d]: Uint8Array): Encoding {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return 'utf-32';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  return 'utf-8';
}

function isValid(bytes: Uint8Array, encoding: Encoding): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

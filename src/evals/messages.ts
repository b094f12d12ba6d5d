import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import type { Catalogue } from '../agents/catalogue';
import { StartupError } from '../common/errors';
import type { Problems } from '../config/problems';
import { encodingOf, readTextFile, shownPath } from '../config/text-file';
import { csvRows, jsonRows } from './rows';
import { unknownAgent } from './scenario';

export interface LabelledMessage {
  /** Its file and line. */
  source: string;
  text: string;
  expected: string;
}

interface Reading {
  catalogue: Catalogue;
  problems: Problems;
  warnings: string[];
  /** Of a file that is neither UTF-8 nor UTF-16. */
  encoding?: string;
}

/** A spreadsheet's plain "CSV" is in a code page, which the file does not name. */
function contentOf(file: string, { problems, warnings, encoding }: Reading): string | undefined {
  const bytes = readFileSync(file);
  // With some UTF-8 in it, it is rather a damaged file, which is refused by its line.
  const hasUtf8 = /[^\0-\x7f\uFFFD]/.test(bytes.toString());
  if (isUtf8(bytes) || encodingOf(bytes) !== 'utf-8' || (hasUtf8 && !encoding))
    return readTextFile(file, problems);
  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  const charset: string = encoding ?? 'windows-1252';
  if (!iconv.encodingExists(charset)) throw new StartupError(`The encoding "${encoding ?? ''}" is unknown.`);
  if (!encoding)
    warnings.push(
      `${shownPath(file)} is not UTF-8, and was read as Windows-1252. If that is wrong, give --encoding.`,
    );
  return iconv.decode(bytes, charset).replace(/\r\n?/g, '\n');
}

const trimmed = (value: unknown) =>
  typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';

/** A spreadsheet likes to begin a cell with a capital. */
function keyFor(label: string, catalogue: Catalogue): string | undefined {
  return (
    catalogue.find(label) ?? catalogue.all().find(({ key }) => key.toLowerCase() === label.toLowerCase())
  )?.key;
}

export function readMessages(file: string, reading: Reading): LabelledMessage[] {
  const { catalogue, problems } = reading;
  const content = contentOf(file, reading);
  if (content === undefined) return [];
  const rows = /\.(jsonl|ndjson)$/i.test(file) ? jsonRows(content) : csvRows(content);
  const path = shownPath(file);
  if (rows.length === 0) problems.add(path, 'has no messages');
  const messages: LabelledMessage[] = [];
  for (const row of rows) {
    const source = `${path}:${row.line}`;
    if ('problem' in row) {
      problems.add(source, row.problem);
      continue;
    }
    const [text, label] = [trimmed(row.text), trimmed(row.agent)];
    const expected = keyFor(label, catalogue);
    if (!text || !label) problems.add(source, `"${text ? 'agent' : 'text'}" is missing, empty or not text`);
    else if (!expected) problems.add(source, unknownAgent(label, catalogue));
    else messages.push({ source, text, expected });
  }
  return messages;
}

import { messageOf } from '../common/errors';
import { isObject } from '../common/json';

/** One labelled message as it was written, or what is wrong with its line. */
type Row = { line: number } & ({ text: unknown; agent: unknown } | { problem: string });

const COLUMNS = ['text', 'agent'];
const DELIMITERS = [',', ';', '\t', '|'];
/** Room for a title, or for Excel's `sep=;`. */
const MOST_LINES_ABOVE_HEADER = 20;
const BAD_QUOTES = 'a quote is not closed. Put the whole text in quotes, and double each quote within it';

const csv = () => require('csv-parse/sync') as typeof import('csv-parse/sync');
const columnName = (written: string) => written.trim().toLowerCase();

export function jsonRows(content: string): Row[] {
  return content.split('\n').flatMap((written, index): Row | Row[] => {
    const line = index + 1;
    if (!written.trim()) return [];
    try {
      const value: unknown = JSON.parse(written.trim());
      if (!isObject(value)) return { line, problem: 'must be an object with "text" and "agent"' };
      const [text, agent] = COLUMNS.map(
        (name) => value[name] ?? Object.entries(value).find(([key]) => columnName(key) === name)?.[1],
      );
      return { line, text, agent };
    } catch (error) {
      return { line, problem: `invalid JSON: ${messageOf(error)}` };
    }
  });
}

/** The fields of one record, if its quotes are as they should be. */
function strictFields(record: string, delimiter: string): string[] | undefined {
  try {
    return csv().parse(record, { delimiter, trim: true })[0];
  } catch {
    return undefined;
  }
}

/** The delimiter is the one that makes a header of a line. */
function headerIn(lines: string[]) {
  for (const [index, line] of lines.slice(0, MOST_LINES_ABOVE_HEADER + 1).entries())
    for (const delimiter of DELIMITERS) {
      const names = strictFields(line, delimiter)?.map(columnName) ?? [];
      if (COLUMNS.every((name) => names.includes(name))) return { line: index + 1, delimiter, names };
    }
  return undefined;
}

export function csvRows(content: string): Row[] {
  const lines = content.split('\n');
  const header = headerIn(lines);
  if (!header) return [{ line: 1, problem: 'needs a header with the columns "text" and "agent"' }];
  const { delimiter, names } = header;
  const twice = COLUMNS.find((name) => names.indexOf(name) !== names.lastIndexOf(name));
  if (twice) return [{ line: header.line, problem: `two columns are called "${twice}"` }];

  const rowOf = (fields: string[], line: number, last: number): Row => {
    // A stray quote within a line is text, but one that is left open would swallow the rows after it.
    if (last > line && !strictFields(lines.slice(line - 1, last).join('\n'), delimiter))
      return { line, problem: BAD_QUOTES };
    if (fields.slice(names.length).some((field) => field.trim()))
      return {
        line,
        problem: `has more fields than the header. Put a text with ${JSON.stringify(delimiter)} in quotes`,
      };
    return { line, text: fields[names.indexOf('text')], agent: fields[names.indexOf('agent')] };
  };
  const rows: Row[] = [];
  let next = header.line + 1;
  try {
    csv().parse(lines.slice(header.line).join('\n'), {
      delimiter,
      record_delimiter: '\n',
      ltrim: true,
      relax_quotes: true,
      relax_column_count: true,
      on_record(fields: string[]) {
        const last = next + fields.join('').split('\n').length - 1;
        if (fields.some((field) => field.trim())) rows.push(rowOf(fields, next, last));
        next = last + 1;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof csv().CsvError)) throw error;
    rows.push({ line: next, problem: BAD_QUOTES });
  }
  return rows;
}

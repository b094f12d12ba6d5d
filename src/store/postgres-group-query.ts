import type { Parameter, Statement } from './database';

/** A transaction whose first statement is a guard that writes the conversation `id`. */
export interface Commit {
  id: string;
  statements: Statement[];
}

/** The statements of a group that have the same SQL, as an array for each parameter, and one for their conversations. */
interface Rows {
  statement: Statement;
  isFirst: boolean;
  ids: string[];
  columns: Parameter[][];
}

const WON = 'given.conversation = any(array(select id from won))';

/** The statement for all rows of `from` that meet `condition`. */
function forAll(sql: string, from: string, condition: string): string {
  const named = sql.replaceAll(/\$(\d+)/g, 'given.p$1');
  if (sql.startsWith('insert'))
    return named.replace(
      /values \((.*)\)(?=\s*on conflict|$)/,
      (_, values: string) => `select ${values} from ${from} where ${condition}`,
    );
  const joining = sql.startsWith('delete') ? 'using' : 'from';
  return named.replace('where', () => `${joining} ${from} where ${condition} and`);
}

function textOf(parts: Rows[]): string {
  let count = 0;
  const writes = parts.map(({ statement: { sql, types = [], guard }, isFirst }, index) => {
    const arrays = ['text', ...types].map((type) => `$${++count}::${type}[]`);
    const from = `unnest(${arrays.join()}) as given(conversation, ${types.map((_, at) => `p${at + 1}`).join()})`;
    if (isFirst) return `write${index} as (${forAll(sql, from, 'true')} returning id)`;
    // A later guard cannot undo its own commit alone, so it fails the group.
    const strict = guard ? sql.replace('on conflict do nothing', '') : sql;
    return `write${index} as (${forAll(strict.trim(), from, WON)})`;
  });
  const guards = parts.filter(({ isFirst }) => isFirst).map((_, index) => `select id from write${index}`);
  writes.splice(guards.length, 0, `won as (${guards.join(' union all ')})`);
  return `with ${writes.join(',\n')} select id from won`;
}

/** Writes a group of commits, each of another conversation, as one statement. Its rows are the ids of those that are made. */
export class GroupQueries {
  private readonly numbers = new Map<string, number>();
  private readonly texts = new Map<string, string>();

  of(commits: Commit[]): { name: string; text: string; values: Parameter[][] } {
    const byNumber: Rows[] = [];
    for (const { id, statements } of commits) {
      for (const [index, statement] of statements.entries()) {
        const { sql, parameters } = statement;
        const rows = (byNumber[this.numberOf(sql)] ??= {
          statement,
          isFirst: index === 0,
          ids: [],
          columns: parameters.map(() => []),
        });
        rows.ids.push(id);
        rows.columns.forEach((column, at) => column.push(parameters[at] ?? null));
      }
    }
    const parts = [
      ...byNumber.filter(({ isFirst }) => isFirst),
      ...byNumber.filter(({ isFirst }) => !isFirst),
    ];
    const name = `group_${parts.map(({ statement }) => this.numberOf(statement.sql)).join('_')}`;
    const text = this.texts.get(name) ?? textOf(parts);
    this.texts.set(name, text);
    return { name, text, values: parts.flatMap(({ ids, columns }) => [ids, ...columns]) };
  }

  private numberOf(sql: string): number {
    const number = this.numbers.get(sql) ?? this.numbers.size;
    this.numbers.set(sql, number);
    return number;
  }
}

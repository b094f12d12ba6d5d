export type Parameter = string | number | null;

/** SQL that both databases accept, with parameters written `$1`, `$2`. */
export interface Statement {
  sql: string;
  parameters: Parameter[];
  /** If this statement changes no row, the transaction is undone. */
  guard?: boolean;
  /**
   * Those of its parameters, if it can be run for many conversations at once. It then has one `values` or one
   * `where`, and no other statement of its transaction touches its rows.
   */
  types?: readonly ('text' | 'bigint')[];
}

export interface Changed {
  id: string;
  /** Absent if the conversation is deleted. A replica of format 1 does not say whether it is `inLine`. */
  at?: { version: number; seq: number; inLine?: boolean };
}

export abstract class Database {
  /** Whether no other process writes to it. */
  abstract readonly isExclusive: boolean;
  /** Connects, and brings the schema up to date. */
  abstract open(): Promise<void>;
  abstract close(): Promise<void>;
  /** Whether a commit would be taken now. It answers within 3 s, whatever the database does. */
  abstract isWritable(): Promise<boolean>;
  abstract rows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]>;
  /** As `rows`, for a heartbeat, which must not wait behind other queries. */
  urgentRows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]> {
    return this.rows(sql, parameters);
  }
  /** True once all of it is durable; false if a guard failed. Other replicas then hear of `changed`. */
  abstract transact(statements: Statement[], changed?: Changed): Promise<boolean>;
}

/** Makes the statements of one SQL text. */
export function groupable(sql: string, types: NonNullable<Statement['types']>, guard = false) {
  return (...parameters: Parameter[]): Statement => ({ sql, parameters, guard, types });
}

import type { Conversation } from '../domain/conversation';
import type { LogEntry } from '../domain/event';
import type { Parcel } from '../domain/parcel';
import type { Session } from '../domain/session';
import type { Change } from './change';
import { groupable, type Parameter, type Statement } from './database';
import { encodeConversation, encodeSession } from './format';
import { addParcels } from './outbox-rows';

const statement = (sql: string, ...parameters: Parameter[]): Statement => ({ sql, parameters });
const guard = (sql: string, ...parameters: Parameter[]): Statement => ({ sql, parameters, guard: true });

/**
 * Set while there are jobs. A replica of format 1 takes over any job that is due and not in BullMQ, so one that a
 * replica holds outside BullMQ is due only at its deadline.
 */
function dueAt({ jobs, updatedAt }: Conversation): number | null {
  if (jobs.length === 0) return null;
  return jobs.every(({ holder }) => holder)
    ? Math.ceil(Math.min(...jobs.map(({ deadline }) => deadline)))
    : updatedAt;
}

interface Encoded<Record> {
  record: Record;
  body: string;
}

/** A change's records, each with the text that is stored. */
export interface Written {
  conversation: Encoded<Conversation>;
  sessions: Encoded<Session>[];
  entries: Encoded<LogEntry>[];
}

export function encode({ conversation, sessions, entries }: Change): Written {
  return {
    conversation: { record: conversation, body: encodeConversation(conversation) },
    sessions: sessions.map((record) => ({ record, body: encodeSession(record) })),
    entries: entries.map((record) => ({ record, body: JSON.stringify(record) })),
  };
}

/** Of the id, the version, four times and the body. */
const CHANGING = ['text', 'bigint', 'bigint', 'bigint', 'bigint', 'bigint', 'text'] as const;

const insertConversation = groupable(
  `insert into conversations (id, version, due_at, wake_at, waiting_since, updated_at, body, status, agent, owner, parent, created_at, email)
   values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, lower($13)) on conflict do nothing`,
  [...CHANGING, 'text', 'text', 'text', 'text', 'bigint', 'text'],
  true,
);

const updateOf = (more: string, ...types: 'text'[]) =>
  groupable(
    `update conversations set version = $2, due_at = $3, wake_at = $4, waiting_since = $5, updated_at = $6, body = $7${more}
     where id = $1 and version = $2 - 1`,
    [...CHANGING, ...types],
    true,
  );
const updateTimes = updateOf('');
const updateStatus = updateOf(', status = $8', 'text');
const updateAgent = updateOf(', status = $8, agent = $9', 'text', 'text');

/** Within a turn the status stays, and `due_at` as it was when the jobs began. */
const withinTurn = (more: string, ...types: 'text'[]) =>
  groupable(
    `update conversations set version = $2, updated_at = $3, body = $4${more} where id = $1 and version = $2 - 1`,
    ['text', 'bigint', 'bigint', 'text', ...types],
    true,
  );
const updateWithinTurn = withinTurn('');
const updateAgentWithinTurn = withinTurn(', agent = $5', 'text');

const upsertSession = groupable(
  `insert into sessions (id, conversation_id, email, created_at, body) values ($1, $2, $3, $4, $5)
   on conflict (id) do update set body = excluded.body`,
  ['text', 'text', 'text', 'bigint', 'text'],
);

const insertEvent = groupable(
  'insert into events (conversation_id, seq, session_id, type, body) values ($1, $2, $3, $4, $5)',
  ['text', 'bigint', 'text', 'text', 'text'],
);

const upsertJournalEntry = groupable(
  `insert into journal (conversation_id, run_id, key, result) values ($1, $2, $3, $4)
   on conflict (conversation_id, run_id, key) do update set result = excluded.result`,
  ['text', 'text', 'text', 'text'],
);

const clearJournal = groupable('delete from journal where conversation_id = $1 and run_id = $2', [
  'text',
  'text',
]);

const insertReceipt = groupable(
  `insert into receipts (key, conversation_id, created_at, body, outcome) values ($1, $2, $3, $4, $5)
   on conflict do nothing`,
  ['text', 'text', 'bigint', 'text', 'text'],
  true,
);

const settleReceipt = groupable('update receipts set outcome = $2 where key = $1', ['text', 'text']);

const isWithinTurn = ({ jobs }: Conversation, previous: Conversation) =>
  jobs.length > 0 && jobs.every(({ id }, index) => id === previous.jobs[index]?.id);

function saveConversation(
  { record: conversation, body }: Encoded<Conversation>,
  previous: Conversation,
  sessions: Session[],
): Statement {
  const { id, version, owner, parent, agent, status, createdAt, updatedAt } = conversation;
  if (isWithinTurn(conversation, previous))
    return previous.agent === agent
      ? updateWithinTurn(id, version, updatedAt, body)
      : updateAgentWithinTurn(id, version, updatedAt, body, agent);
  const { wakeAt = null, inLine } = conversation.whileIdle ?? {};
  const changing = [id, version, dueAt(conversation), wakeAt, inLine?.since ?? null, updatedAt, body];
  if (version === 1)
    return insertConversation(
      ...changing,
      status,
      agent,
      owner,
      parent,
      createdAt,
      sessions[0]?.user?.email ?? null,
    );
  // SQLite writes to the indexes of every column that is set, whether or not its value changes.
  if (previous.agent !== agent) return updateAgent(...changing, status, agent);
  return previous.status === status ? updateTimes(...changing) : updateStatus(...changing, status);
}

function saveReceipts({ receipt, settledReceipts, conversation }: Change): Statement[] {
  const { keys = [], outcome } = settledReceipts ?? {};
  const text = keys.length > 0 ? JSON.stringify(outcome) : null;
  const settled = keys.filter((key) => key !== receipt?.key).map((key) => settleReceipt(key, text));
  if (!receipt) return settled;
  const { key, conversation: id } = receipt;
  const own = keys.includes(key) ? text : null;
  return [insertReceipt(key, id, conversation.updatedAt, JSON.stringify(receipt), own), ...settled];
}

function saveLinks(conversation: string, { added, removed }: NonNullable<Change['links']>): Statement[] {
  const insert = 'insert into links (key, slot, conversation_id) values ($1, $2, $3) on conflict do nothing';
  // A replica of format 1 deletes a conversation without its links. This cannot be part of the insert:
  // on PostgreSQL that waits for a twin's link, and then does not see the twin's conversation.
  const deleteDead = `delete from links where key = $1
    and not exists (select 1 from conversations where id = links.conversation_id)`;
  return [
    ...removed.map((key) =>
      statement('delete from links where key = $1 and conversation_id = $2', key, conversation),
    ),
    ...added.flatMap(({ key, isShared }) =>
      isShared
        ? statement(insert, key, conversation, conversation)
        : [statement(deleteDead, key), guard(insert, key, '', conversation)],
    ),
  ];
}

/** A receipt that no request matches. With an outcome, retention removes it in time. */
export function spendReceiptKey(key: string): Statement {
  return insertReceipt(
    key,
    '',
    Date.now(),
    JSON.stringify({ key, fingerprint: '', conversation: '' }),
    'null',
  );
}

function deleteContents(id: string): Statement[] {
  return ['sessions', 'events', 'journal', 'receipts', 'links', 'model_calls'].map((table) =>
    statement(`delete from ${table} where conversation_id = $1`, id),
  );
}

/** With a `version`, only while it has that one. */
export function deleteConversation(id: string, version: number | null, parcels: Parcel[]): Statement[] {
  return [
    guard('delete from conversations where id = $1 and version = coalesce($2, version)', id, version),
    ...deleteContents(id),
    ...addParcels(parcels, (version ?? 0) + 1),
  ];
}

export function commitChange(change: Change, written: Written): Statement[] {
  const { id } = change.conversation;
  const statements = [saveConversation(written.conversation, change.previous, change.sessions)];
  if (change.hasFailed) statements.push(statement('update conversations set failed = 1 where id = $1', id));
  for (const side of change.absorbed) {
    statements.push(
      guard('delete from conversations where id = $1 and version = $2', side.id, side.version),
      statement('update conversations set parent = $2 where parent = $1', side.id, id),
      statement('update model_calls set conversation_id = $2 where conversation_id = $1', side.id, id),
      ...deleteContents(side.id),
    );
  }
  for (const { record: session, body } of written.sessions)
    statements.push(
      upsertSession(session.id, session.conversation, session.user?.email ?? null, session.createdAt, body),
    );
  for (const { record: entry, body } of written.entries)
    statements.push(insertEvent(id, entry.event.seq, entry.session, entry.event.type, body));
  for (const { job, key, result } of change.journal)
    statements.push(upsertJournalEntry(id, job, key, result === undefined ? null : JSON.stringify(result)));
  for (const job of change.clearedJournals) statements.push(clearJournal(id, job));
  if (change.links) statements.push(...saveLinks(id, change.links));
  return statements.concat(saveReceipts(change), addParcels(change.parcels, change.conversation.version));
}

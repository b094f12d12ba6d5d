import type { WorkScope } from '../agents/agent';
import type { Json, JsonObject } from '../common/json';
import type { HistoryFilter, LogEntry } from '../store/records';

/** Stored beside each event that is part of a model's reply. */
export interface ReplyNotes {
  /** The same for all parts of one reply. */
  reply: string;
  /** The model that wrote it, the only one that gets `reasoning` and `extra` back. */
  origin?: string;
  reasoning?: string;
  extra?: Json;
  /** A call's place in the reply. */
  position?: number;
  /** On a `transfer` event: the call that caused it. */
  call?: { id: string; name: string; arguments: Json };
}

export interface PastCall {
  id: string;
  name: string;
  arguments: Json;
  result: Json;
  position: number;
  extra?: Json;
}

/** What is kept or left out as a whole: a user's message, or a reply with its calls and their results. */
export interface Unit {
  seq: number;
  role: 'user' | 'assistant';
  agent: string;
  text: string;
  calls: PastCall[];
  origin?: string;
  reasoning?: string;
}

/** Up to the event `seq`, a session sees only what `filter` lets through. */
export interface Horizon {
  seq: number;
  filter: HistoryFilter;
}

export const INTERRUPTED: JsonObject = {
  error: 'interrupted: the call was stopped, and its outcome is not known',
};

export function unitsOf(entries: readonly LogEntry[]): Unit[] {
  const units: Unit[] = [];
  const calls = new Map<string, PastCall>();
  let open: { reply: string; unit: Unit } | undefined;

  function unitFor({ seq, agent }: LogEntry['event'], role: Unit['role'], notes: Partial<ReplyNotes>): Unit {
    const { reply = '', origin, reasoning } = notes;
    if (!reply || open?.reply !== reply) {
      open = { reply, unit: { seq, role, agent, text: '', calls: [], origin, reasoning } };
      units.push(open.unit);
    }
    return open.unit;
  }

  for (const { event, notes: stored } of entries) {
    const notes = (stored ?? {}) as Partial<ReplyNotes>;
    const { position = 0, extra } = notes;
    if (event.type === 'message' && (event.role === 'user' || event.text.trim())) {
      unitFor(event, event.role, notes).text = event.text;
    } else if (event.type === 'tool_call') {
      const call = {
        id: event.call_id,
        name: event.name,
        arguments: event.arguments,
        result: INTERRUPTED,
        position,
        extra,
      };
      calls.set(call.id, call);
      unitFor(event, 'assistant', notes).calls.push(call);
    } else if (event.type === 'tool_result') {
      const call = calls.get(event.call_id);
      if (call) call.result = event.result;
    } else if (event.type === 'transfer' && notes.call) {
      const { calls } = unitFor(event, 'assistant', notes);
      calls.push({ ...notes.call, result: { assistant: event.to }, position, extra });
      calls.sort((a, b) => a.position - b.position);
    }
  }
  return units;
}

const isUser = ({ role }: Unit) => role === 'user';

/** The newest whole exchanges within `limit` messages. The user's last message always stays. */
function newest(units: Unit[], limit: number): Unit[] {
  let start = units.length;
  for (let room = limit; start > 0 && (room -= 1 + (units[start - 1]?.calls.length ?? 0)) >= 0;) start--;
  if (start === 0) return units;
  const exchange = units.findIndex((unit, index) => index >= start && isUser(unit));
  if (exchange !== -1) return units.slice(exchange);
  // One exchange is over the limit. Without its last results, the model would ask for them again.
  const question = units.findLast(isUser);
  const rest = units.slice(Math.min(start + 1, units.length - 1));
  return question && !rest.includes(question) ? [question, ...rest] : rest;
}

/** The newest units whose sizes fit in `room`, and in any case the user's last message. */
export function newestWithin(units: Unit[], room: number, sizeOf: (unit: Unit) => number): Unit[] {
  const question = units.findLast(isUser);
  return units
    .toReversed()
    .filter((unit) => (room -= sizeOf(unit)) >= 0 || unit === question)
    .reverse();
}

function filtered(units: Unit[], filter: HistoryFilter): Unit[] {
  if (filter === 'all') return units;
  if (filter === 'none') return units.filter(isUser).slice(-1);
  if (filter === 'text') {
    return units
      .filter((unit) => isUser(unit) || unit.text)
      .map((unit) => ({ ...unit, calls: [], reasoning: undefined }));
  }
  return newestWithin(units, filter.last, ({ calls }) => 1 + calls.length);
}

function visible(units: Unit[], horizon: Horizon | undefined, limit: number): Unit[] {
  if (!horizon) return newest(units, limit);
  const before = filtered(
    units.filter(({ seq }) => seq <= horizon.seq),
    horizon.filter,
  );
  return newest([...before, ...units.filter(({ seq }) => seq > horizon.seq)], limit);
}

/** Reads only the end of the log, so that its cost is bounded by `limit`. */
export async function visibleHistory(
  scope: WorkScope,
  horizon: Horizon | undefined,
  limit: number,
): Promise<Unit[]> {
  // A message takes up to two events: a call and its result.
  for (let last = 2 * limit + 2; ; last *= 4) {
    const entries = await scope.tail(last);
    const units = unitsOf(entries);
    const start = entries.length < last ? 0 : units.findIndex(isUser);
    if (start !== -1) return visible(units.slice(start), horizon, limit);
  }
}

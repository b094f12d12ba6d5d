// What is done to a server's messages before the SDK parses them, which would round numbers and knows no bounds.
import { randomUUID } from 'node:crypto';
import {
  type Exact,
  hasLongNumbers,
  isExactObject,
  parseExact,
  stringifyExact,
} from '../../../common/exact-json';
import { isObject } from '../../../common/json';

/** The JSON-RPC code of the error that stands in for an answer over the limit. */
export const TOO_LARGE = -31_413;
const HIDDEN = randomUUID();
const EXCERPT = 200;
const ID_AT_START = /^(?:data:)?\s*\{\s*(?:"jsonrpc"\s*:\s*"2\.0"\s*,\s*)?"id"\s*:\s*(\d+)/;
const ID_AT_END = /"id"\s*:\s*(\d+)\s*(?:,\s*"jsonrpc"\s*:\s*"2\.0"\s*)?\}\s*$/;

export function errorMessage(id: number | string, code: number, message: string): string {
  return JSON.stringify({ jsonrpc: '2.0', id, error: { code, message } });
}

/**
 * Hides from the SDK a `structuredContent` with long numbers, and a list of tools of the 2026-07-28 revision, which
 * it refuses whole for one odd tool. `structuredIn` and `toolsIn` find them again.
 */
export function shielded(json: string): string {
  const mayBeList = json.includes('"resultType"') && json.includes('"tools"');
  const message = mayBeList || hasLongNumbers(json) ? parseExact(json) : undefined;
  const result = isExactObject(message) ? message.result : undefined;
  if (!isExactObject(result)) return json;
  if (Array.isArray(result.tools)) [result[HIDDEN], result.tools] = [result.tools, []];
  if (result.structuredContent !== undefined)
    result.structuredContent = { [HIDDEN]: stringifyExact(result.structuredContent) };
  return stringifyExact(message);
}

export function toolsIn(page: { tools: unknown[]; [key: string]: unknown }): unknown[] {
  return (page[HIDDEN] as unknown[] | undefined) ?? page.tools;
}

export function structuredIn(content: unknown): Exact | undefined {
  const wrapped = isObject(content) ? content[HIDDEN] : undefined;
  return typeof wrapped === 'string' ? parseExact(wrapped) : (content as Exact | undefined);
}

/** A line over the limit. It is told twice: as it passes the limit, and at its end, where some servers put the id. */
interface Overflow {
  id: number | undefined;
}

function overflow(excerpt: string, idPattern: RegExp): Overflow {
  const id = idPattern.exec(excerpt)?.[1];
  return { id: id === undefined ? undefined : Number(id) };
}

/** A line that is too long is passed over, so that the other calls on the same stream go on. */
export async function* boundedLines(
  chunks: AsyncIterable<string>,
  maxBytes: number,
): AsyncGenerator<string | Overflow> {
  let [line, bytes] = ['', 0];
  for await (const chunk of chunks) {
    for (const [index, piece] of chunk.split('\n').entries()) {
      if (index > 0) {
        yield bytes > maxBytes ? overflow(line, ID_AT_END) : line.endsWith('\r') ? line.slice(0, -1) : line;
        [line, bytes] = ['', 0];
      }
      const hadRoom = bytes <= maxBytes;
      line += piece;
      bytes += Buffer.byteLength(piece);
      if (bytes <= maxBytes) continue;
      if (hadRoom) yield overflow(line.slice(0, EXCERPT), ID_AT_START);
      line = line.slice(-EXCERPT);
    }
  }
}

const BROKE_OFF = -32_000;
const event = (json: string) => `data: ${json.replaceAll('\n', '\ndata: ')}\n\n`;

/** An event stream with each event bounded. `requestId` is set if the stream is the answer to one request. */
export async function* boundedEvents(
  chunks: AsyncIterable<string>,
  maxBytes: number,
  requestId: number | string | undefined,
): AsyncGenerator<string> {
  let [data, bytes, isResumable] = [[] as string[], 0, false];
  try {
    for await (const line of boundedLines(chunks, maxBytes)) {
      if (typeof line !== 'string' || (bytes += Buffer.byteLength(line)) > maxBytes) {
        const id = requestId ?? (typeof line === 'string' ? undefined : line.id);
        if (id !== undefined) yield event(errorMessage(id, TOO_LARGE, 'Too large'));
        if (requestId !== undefined) return;
        [data, bytes] = [[], 0];
      } else if (line.startsWith('data:')) {
        data.push(line.replace(/^data: ?/, ''));
      } else if (line) {
        isResumable ||= line.startsWith('id:');
        if (line.startsWith(':')) bytes -= Buffer.byteLength(line);
        else yield `${line}\n`;
      } else {
        yield data.length > 0 ? event(shielded(data.join('\n'))) : '\n';
        [data, bytes] = [[], 0];
      }
    }
  } catch (error) {
    if (requestId === undefined || isResumable) throw error;
  }
  // The SDK would wait for the time-out. It ignores this if the request has had its answer.
  if (requestId !== undefined && !isResumable)
    yield event(errorMessage(requestId, BROKE_OFF, 'The MCP server broke off, and the outcome is not known'));
}

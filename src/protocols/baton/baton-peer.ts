import { createParser } from 'eventsource-parser';
import type { z } from 'zod';
import { withTimeout } from '../../common/abort';
import { TurnError } from '../../common/errors';
import { isObject, type JsonObject, parseJson } from '../../common/json';
import { MESSAGE_TOO_LARGE } from '../../kinds/remote/far-side';
import {
  type Answer,
  answerIn,
  type PeerCall,
  type PeerServer,
  retryingIfLost,
} from '../../kinds/remote/peer-server';
import {
  acceptance,
  type Acceptance,
  type FarInput,
  type Frame,
  frame,
  FRAME_TYPES,
  news,
  type Rest,
} from './frames';

const ROUTE = '/v1/handoffs';
/** An answer that is later than this will not come. */
const NEWS_GRACE_MS = 5000;

/** All that a far conversation has said since it was last heard. */
export interface FarTurn {
  frames: Exclude<Frame, { type: 'delta' | 'rest' }>[];
  /** The types of frames that a far side has no business sending. */
  foreign: string[];
  rest: Rest;
}

/** Gets each delta, with the frames that came before it. */
type OnText = (text: string, before: FarTurn['frames']) => void;

/** The far side no longer has the conversation, as after its retention. */
export class FarConversationGone extends TurnError {}

/** A client of another Baton. Every call carries a key or is harmless, so one that is lost is made again. */
export class BatonPeer {
  constructor(private readonly server: PeerServer) {}

  async open(body: object, call: PeerCall): Promise<Acceptance> {
    const answer = await retryingIfLost(call.signal, async () =>
      answerIn(await this.server.send('POST', ROUTE, call, body)),
    );
    return this.bodyOf(answer, acceptance, 'it has no conversation id');
  }

  /** A far side that is away is waited for `patienceMs`. */
  turn(
    { id, after }: Acceptance,
    input: FarInput & { context?: JsonObject },
    call: PeerCall,
    patienceMs = 0,
    onText?: OnText,
  ): Promise<FarTurn> {
    let isCleared = false;
    const ask = async (): Promise<FarTurn> => {
      const response = await this.server.send('POST', `${ROUTE}/${id}/turns`, call, { ...input, after });
      if (response.ok) return this.read(response.chunks(), onText);
      const answer = await answerIn(response);
      const { code } = isObject(answer.body) ? answer.body : {};
      const refusal = this.server.refusedOrAway(answer);
      if (answer.status === 413) throw new TurnError(MESSAGE_TOO_LARGE, refusal.message);
      if (code === 'conversation_not_found') throw new FarConversationGone('peer_refused', refusal.message);
      if (isCleared || (code !== 'busy' && code !== 'approval_pending')) throw refusal;
      // It is still at a turn that was given up here, and the cancel did not reach it.
      isCleared = true;
      await this.release(id, 'cancel', call.signal);
      return ask();
    };
    return retryingIfLost(call.signal, ask, patienceMs);
  }

  /** The ids of those that have gone on or are gone, as soon as there are any. None if `waitMs` pass first. */
  withNews(conversations: Acceptance[], waitMs: number): Promise<string[]> {
    const body = {
      after: Object.fromEntries(conversations.map(({ id, after }) => [id, after])),
      wait_ms: waitMs,
    };
    const silent = () => new TurnError('peer_unreachable', `${this.server.origin} does not answer`);
    return withTimeout(waitMs + NEWS_GRACE_MS, silent, undefined, async (signal) => {
      const answer = await answerIn(await this.server.send('POST', `${ROUTE}/news`, { signal }, body));
      return this.bodyOf(answer, news, 'it names no conversations').ids;
    });
  }

  release(id: string, how: 'cancel' | 'delete', signal: AbortSignal): Promise<void> {
    const [method, path] = how === 'cancel' ? ['POST', `${id}/cancel`] : ['DELETE', id];
    return this.tell(method, `/v1/conversations/${path}`, signal);
  }

  /** Takes back the `open` that had this key, if it arrived. */
  withdraw(key: string, signal: AbortSignal): Promise<void> {
    return this.tell('DELETE', `${ROUTE}/offers/${key}`, signal);
  }

  private bodyOf<Body>(answer: Answer, shape: z.ZodType<Body>, otherwise: string): Body {
    if (answer.status >= 300) throw this.server.refusedOrAway(answer);
    const { data } = shape.safeParse(answer.body);
    if (!data) throw this.server.malformed(otherwise);
    return data;
  }

  private async tell(method: string, path: string, signal: AbortSignal): Promise<void> {
    const answer = await answerIn(await this.server.send(method, path, { signal }));
    if (answer.status >= 300 && answer.status !== 404) throw this.server.refusedOrAway(answer);
  }

  private async read(chunks: AsyncIterable<string>, onText?: OnText): Promise<FarTurn> {
    const turn: Omit<FarTurn, 'rest'> & { rest?: Rest; heard?: boolean } = { frames: [], foreign: [] };
    const parser = createParser({
      onEvent: ({ data }) => {
        const value = parseJson(data);
        turn.heard = true;
        if (isObject(value) && typeof value.type === 'string' && !FRAME_TYPES.includes(value.type))
          return void turn.foreign.push(value.type);
        const { data: next } = frame.safeParse(value);
        if (!next) throw this.server.malformed('a frame is not of the protocol');
        if (next.type === 'delta') onText?.(next.text, turn.frames);
        else if (next.type === 'rest') turn.rest = next;
        else turn.frames.push(next);
      },
    });
    let start = '';
    for await (const chunk of chunks) {
      start ||= chunk;
      parser.feed(chunk);
    }
    const { frames, foreign, rest, heard } = turn;
    if (rest) return { frames, foreign, rest };
    if (!heard && !/^(:|$)/.test(start)) throw this.server.malformed('it is not an event stream');
    throw new TurnError('peer_unreachable', `${this.server.origin} stopped in the middle of its answer`);
  }
}

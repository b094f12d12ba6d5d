import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { DeskQueues } from '../../src/client';
import { AS_STREAM, Transport } from '../../src/client/transport';
import { API_URL } from '../addresses';

interface Following<Frame> {
  /** Asked before each connection, so that it can say where to resume. */
  path: () => string;
  signal: AbortSignal;
  onConnection?: (isUp: boolean) => void;
  /** Called with all that arrived together, so that a thousand frames are drawn once. */
  onFrames: (frames: Frame[]) => void;
}

/** One try and one more: an operator would rather be told than wait. */
const RETRIES = 1;
const BATCH_MS = 30;

export class DeskApi {
  private readonly transport: Transport;

  constructor(token: string) {
    this.transport = new Transport(API_URL ?? '', token);
  }

  /** A repeat under the same `key` does nothing twice. */
  post(id: string, route: string, body: object, key: string): Promise<void> {
    const [path, headers] = [`/v1/desk/${id}/${route}`, { 'idempotency-key': key }];
    return this.transport.jsonWithRetries({ method: 'POST', path, body, headers }, RETRIES);
  }

  /** Connects again for as long as Baton is away, and rejects when it is refused. */
  async follow<Frame>({ path, signal, onConnection, onFrames }: Following<Frame>): Promise<void> {
    const ready: Frame[] = [];
    const flush = () => ready.length > 0 && !signal.aborted && onFrames(ready.splice(0));
    const frames = this.transport.follow<Frame>({
      call: () => ({ path: path(), headers: AS_STREAM }),
      signal,
      onUp: () => onConnection?.(true),
      onDown(attempt) {
        flush();
        // A stream also ends when a conversation leaves the desk, which is no loss of the connection.
        if (attempt > 0) onConnection?.(false);
      },
    });
    for await (const frame of frames) if (ready.push(frame) === 1) setTimeout(flush, BATCH_MS);
  }
}

export const AtDesk = createContext<(DeskQueues & { api: DeskApi }) | undefined>(undefined);

export function useDesk() {
  const desk = useContext(AtDesk);
  if (!desk) throw new Error('This part belongs inside the desk');
  return desk;
}

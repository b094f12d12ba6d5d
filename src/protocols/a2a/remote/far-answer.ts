import type { Artifact, Message, Part, Task, TaskStatus } from '@a2a-js/sdk';
import { digest } from '../../../common/ids';
import { isObject, type Json, type JsonObject } from '../../../common/json';
import type { PeerServer } from '../../../kinds/remote/peer-server';
import type { FarEvent } from './a2a-connection';

/** By the numbers of the protocol's enum. */
const STATES = [
  'unknown',
  'submitted',
  'working',
  'completed',
  'failed',
  'canceled',
  'input-required',
  'rejected',
  'auth-required',
] as const;
type FarState = (typeof STATES)[number];

const UNDER_WAY: FarState[] = ['unknown', 'submitted', 'working'];
const FINISHED: FarState[] = ['completed', 'failed', 'canceled', 'rejected'];
const USER_ROLE = 1;
const LONGEST_ID = 1024;
const MOST_REMEMBERED = 1000;

/** What a task had said when it asked its question. It tells all that again with its next answer. */
export interface OpenQuestion {
  status: string;
  /** By the digest of each artifact's id. */
  artifacts: [id: string, { length: number; digest: string }][];
}

const stateOf = (status?: TaskStatus): FarState => STATES[Number(status?.state)] ?? 'unknown';
const isFromUser = ({ role }: { role: number }) => role === USER_ROLE;
const shortDigest = (...parts: unknown[]) => digest(...parts).slice(0, 16);
const markOf = (status?: TaskStatus) => shortDigest(status?.timestamp, status?.message?.messageId);

/** Whether the task is over without having had this message. */
export function endedWithout({ status, history }: Task, messageId: string): boolean {
  return FINISHED.includes(stateOf(status)) && !history.some((message) => message.messageId === messageId);
}

/** ADK sends its model's thoughts as text too. */
function textOf(parts: Part[] = []): string {
  return parts
    .map(({ content, metadata }) =>
      content?.$case === 'text' && typeof content.value === 'string' && !metadata?.adk_thought
        ? content.value
        : '',
    )
    .join('');
}

/** Gathers the events that answer one message. They are data: only their text and their state are used. */
export class FarAnswer {
  contextId?: string;
  taskId?: string;
  state: FarState = 'unknown';
  /** Whether the last artifact was still being streamed. */
  isCutOff = false;
  private status?: TaskStatus;
  private closing?: Message;
  private lastWorking = '';
  private readonly notes = new Map<string, Json>();
  private readonly artifacts = new Map<string, { text: string; shown: number }>();
  private readonly earlier: Map<string, OpenQuestion['artifacts'][number][1]>;
  private lastShown?: string;
  /** The task has been shown as it stood before the message. */
  private isStale = false;

  constructor(
    private readonly server: PeerServer,
    private readonly show: (delta: string) => void,
    private readonly asked?: OpenQuestion,
  ) {
    this.earlier = new Map(asked?.artifacts);
  }

  get isAtRest(): boolean {
    return !UNDER_WAY.includes(this.state);
  }

  get isWhole(): boolean {
    return this.isAtRest && !this.isStale;
  }

  get metadata(): JsonObject {
    return Object.fromEntries(this.notes);
  }

  get closingText(): string {
    return textOf(this.closing?.parts);
  }

  get artifactTexts(): string[] {
    return [...this.artifacts]
      .map(([id, { text }]) => text.slice(this.toldBefore(id, text)))
      .filter((text) => text.trim());
  }

  /** The reply's messages. Many servers close with what their artifacts have said already. */
  get texts(): string[] {
    const { artifactTexts: texts, closingText: closing } = this;
    const isNew = !['', texts.at(-1)?.trim(), texts.join('').trim()].includes(closing.trim());
    const all = isNew ? [...texts, closing] : texts;
    return all.length === 0 && this.lastWorking ? [this.lastWorking] : all;
  }

  /** Whether it waits for something that a user cannot type, such as ADK's confirmation of a tool call. */
  get asksForData(): boolean {
    if (this.state !== 'input-required' || this.closingText.trim()) return false;
    return (
      Boolean(this.closing?.parts.some(({ content }) => content?.$case !== 'text')) ||
      this.artifactTexts.length === 0
    );
  }

  get question(): OpenQuestion {
    const artifacts = new Map(this.earlier);
    for (const [id, { text }] of this.artifacts)
      if (text) artifacts.set(id, { length: text.length, digest: shortDigest(text) });
    return { status: markOf(this.status), artifacts: [...artifacts].slice(-MOST_REMEMBERED) };
  }

  hear(event: FarEvent): void {
    if (event.$case === 'message' && isFromUser(event.value)) return;
    this.contextId ??= this.checkedId(event.value.contextId);
    if (event.$case !== 'message')
      this.taskId ??= this.checkedId(event.$case === 'task' ? event.value.id : event.value.taskId);
    this.note(event.value.metadata);
    switch (event.$case) {
      case 'message':
        [this.state, this.closing, this.isStale] = ['completed', event.value, false];
        return;
      case 'task':
        this.hearTask(event.value);
        return;
      case 'statusUpdate':
        this.hearStatus(event.value.status);
        return;
      case 'artifactUpdate':
        this.isCutOff = !event.value.lastChunk;
        if (event.value.artifact) this.hearChunk(event.value.artifact, event.value.append);
    }
  }

  private hearTask({ status, artifacts, history }: Task): void {
    for (const { artifactId, parts } of artifacts)
      this.artifactOf(shortDigest(artifactId)).text = textOf(parts);
    // Without a stream, this is where the messages of `working` are.
    for (const { parts } of history.slice(history.findLastIndex(isFromUser) + 1)) this.hearWorking(parts);
    this.hearStatus(status);
    this.isStale = this.state === 'input-required' && markOf(status) === this.asked?.status;
  }

  private hearStatus(status: TaskStatus | undefined): void {
    [this.status, this.state, this.isStale] = [status, stateOf(status), false];
    this.closing = this.isAtRest ? status?.message : undefined;
    this.note(this.closing?.metadata);
    if (this.state === 'working') this.hearWorking(status?.message?.parts);
  }

  private hearWorking(parts: Part[] | undefined): void {
    const text = textOf(parts);
    if (text.trim()) this.lastWorking = text;
  }

  /** ADK ends its chunks by replacing them with the whole, so only what goes beyond them is shown. */
  private hearChunk({ artifactId, parts }: Artifact, append: boolean): void {
    const [id, chunk] = [shortDigest(artifactId), textOf(parts)];
    const artifact = this.artifactOf(id);
    const { text: before, shown } = artifact;
    if (!append) this.earlier.delete(id);
    const text = (artifact.text = append ? before + chunk : chunk);
    let delta = '';
    if (append) delta = shown === before.length ? chunk : text.slice(shown || this.toldBefore(id, text));
    else if (text.startsWith(before.slice(0, shown))) delta = text.slice(shown);
    if (!delta) return;
    this.show((this.lastShown ?? id) === id ? delta : `\n\n${delta}`);
    [artifact.shown, this.lastShown] = [text.length, id];
  }

  private artifactOf(id: string): { text: string; shown: number } {
    const artifact = this.artifacts.get(id) ?? { text: '', shown: 0 };
    this.artifacts.set(id, artifact);
    return artifact;
  }

  /** How much of the artifact's text was part of an earlier reply. */
  private toldBefore(id: string, text: string): number {
    const told = this.earlier.get(id);
    return told && told.digest === shortDigest(text.slice(0, told.length)) ? told.length : 0;
  }

  private note(metadata: unknown): void {
    if (isObject(metadata))
      for (const [key, value] of Object.entries(metadata)) this.notes.set(key, value as Json);
  }

  private checkedId(id: unknown): string | undefined {
    if (!id) return undefined;
    if (typeof id === 'string' && id.length <= LONGEST_ID) return id;
    throw this.server.malformed(`an id is not a text of at most ${LONGEST_ID} characters`);
  }
}

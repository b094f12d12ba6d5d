import { isObject, parseJson } from '../../common/json';

const MARKER = '#TRANSFER#';

export interface TransferBlock {
  key: string | undefined;
  name?: string;
  sessionId: string;
  /** The `AIResponse` of the session that the block names. */
  details: Record<string, unknown>;
}

/** Puts U+2060 into each marker. It is invisible, so the text reads the same and no front-end acts on it. */
export function defuse(text: string): string {
  // The look-ahead also catches a marker whose first # is the last of the one before.
  return text.replace(/#TRANSFER(?=#)/g, '#\u2060TRANSFER');
}

export function startsLikeBlock(text: string): boolean {
  return text.trimStart().startsWith(MARKER);
}

/** Reading a block transfers nothing: whether to believe it is the caller's decision. */
export function readBlock(text: string): TransferBlock | undefined {
  if (!startsLikeBlock(text)) return undefined;
  const block = parseJson(text.trimStart().slice(MARKER.length));
  if (!isObject(block)) return undefined;
  const { agent_name: name, model_key: key, new_session_details: details } = block;
  if (!isObject(details) || typeof details.session_id !== 'string') return undefined;
  return {
    key: typeof key === 'string' ? key : undefined,
    name: typeof name === 'string' ? name : undefined,
    sessionId: details.session_id,
    details,
  };
}

export function writeBlock(name: string, key: string, details: object): string {
  return `${MARKER}\n${JSON.stringify({ agent_name: name, model_key: key, new_session_details: details })}`;
}

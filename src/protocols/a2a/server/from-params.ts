import type { ListTasksRequest, Part, SendMessageRequest } from '@a2a-js/sdk';
import { isObject } from '../../../common/json';
import { invalidParams, nothingIsPushed, RpcRefusal } from './rpc-errors';
import { Role, TaskState } from './sdk';
import type { SentMessage } from './task-inputs';
import type { TaskQuery } from './task-list';

// What the SDK has read, checked and in our own terms.

const LONGEST_ID = 255;

function wholeNumber(
  name: string,
  value: number | null | undefined,
  least: number,
  most = Infinity,
): number | undefined {
  // The SDK passes on the null of a 0.3 client.
  if (value === undefined || value === null) return undefined;
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw invalidParams(
    `${name} must be a whole number from ${least}${most < Infinity ? ` to ${most}` : ' up'}.`,
  );
}

export const historyLengthIn = (params?: { historyLength?: number }) =>
  wholeNumber('historyLength', params?.historyLength, 0);

function decisionAmong(parts: Part[]): SentMessage['decision'] {
  const [decision, second] = parts.flatMap(({ content }) => {
    const data: unknown = content?.$case === 'data' && content.value;
    return isObject(data) && data.approval_id !== undefined ? [data] : [];
  });
  if (!decision) return undefined;
  const { approval_id, approved } = decision;
  if (second || typeof approval_id !== 'string' || typeof approved !== 'boolean')
    throw invalidParams(
      'A decision is one data part, with `approval_id` as text and `approved` as true or false.',
    );
  return { approval_id, approved };
}

/** Data other than a decision is ignored beside text: frameworks send their own along. */
export function sentIn({ message, configuration }: SendMessageRequest): SentMessage {
  if (!message?.messageId) throw invalidParams('message.messageId is required.');
  const { messageId, contextId, taskId, role, parts } = message;
  if (role !== Role.ROLE_USER) throw invalidParams('message.role must be "ROLE_USER", or in A2A 0.3 "user".');
  if (contextId.length > LONGEST_ID)
    throw invalidParams(`message.contextId may have ${LONGEST_ID} characters.`);
  if (parts.length === 0 || parts.some(({ content }) => !content))
    throw invalidParams('message.parts must have a part, and each part text or data.');
  if (configuration?.taskPushNotificationConfig) throw nothingIsPushed();
  const texts = parts.flatMap(({ content }) => (content?.$case === 'text' ? content.value : []));
  const decision = decisionAmong(parts);
  const hasFile = parts.some(({ content }) => content?.$case === 'raw' || content?.$case === 'url');
  if (hasFile || (texts.length === 0 && !decision))
    throw new RpcRefusal(
      'CONTENT_TYPE_NOT_SUPPORTED',
      'The agent takes no files: only text, or the data {approval_id, approved}.',
    );
  return { messageId, contextId, taskId, text: texts.filter(Boolean).join('\n\n'), decision };
}

export function taskQueryIn({
  contextId,
  status,
  statusTimestampAfter,
  pageSize,
  pageToken,
}: ListTasksRequest): TaskQuery {
  if (status === TaskState.UNRECOGNIZED)
    throw invalidParams('status must be a state, such as TASK_STATE_WORKING.');
  const since = statusTimestampAfter === undefined ? 0 : Date.parse(statusTimestampAfter);
  if (Number.isNaN(since) || !/^\d{4}-/.test(statusTimestampAfter ?? '1970-'))
    throw invalidParams('statusTimestampAfter must be a time in ISO 8601.');
  const state = status === TaskState.TASK_STATE_UNSPECIFIED ? undefined : TaskState[status];
  return { contextId, state, since, pageSize: wholeNumber('pageSize', pageSize, 1, 100) ?? 50, pageToken };
}

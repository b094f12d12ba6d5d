import { Refusal, type RefusalCode } from '../../../common/errors';
import { isObject } from '../../../common/json';
import { type ErrorFormat, ErrorFormatFor } from '../../../http/error-formats';
import type { HttpRequest } from '../../../http/request';
import { versionAskedBy } from './a2a-version';

const RPC_CODES = {
  PARSE_ERROR: -32700,
  INVALID_REQUEST: -32600,
  METHOD_NOT_FOUND: -32601,
  INVALID_PARAMS: -32602,
  INTERNAL_ERROR: -32603,
  /** JSON-RPC leaves this code to the server. The HTTP status says more. */
  REFUSED: -32000,
  TASK_NOT_FOUND: -32001,
  TASK_NOT_CANCELABLE: -32002,
  PUSH_NOTIFICATION_NOT_SUPPORTED: -32003,
  UNSUPPORTED_OPERATION: -32004,
  CONTENT_TYPE_NOT_SUPPORTED: -32005,
  EXTENDED_AGENT_CARD_NOT_CONFIGURED: -32007,
  VERSION_NOT_SUPPORTED: -32009,
};

type Reason = keyof typeof RPC_CODES;

/** An error that A2A has a name for. */
export class RpcRefusal extends Refusal {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super('bad_request', message);
  }
}

export const taskNotFound = () => new RpcRefusal('TASK_NOT_FOUND', 'There is no task with this id.');

export const invalidParams = (message: string) => new RpcRefusal('INVALID_PARAMS', message);

export const nothingIsPushed = () =>
  new RpcRefusal('PUSH_NOTIFICATION_NOT_SUPPORTED', 'Nothing is pushed. Get the task, or subscribe to it.');

/** Refusals of a method, which JSON-RPC answers with 200. */
const OF_METHODS: Partial<Record<RefusalCode, Reason>> = {
  conversation_not_found: 'TASK_NOT_FOUND',
  approval_not_found: 'INVALID_PARAMS',
  idempotency_key_reused: 'INVALID_PARAMS',
  approval_decided: 'UNSUPPORTED_OPERATION',
  approval_pending: 'UNSUPPORTED_OPERATION',
  busy: 'UNSUPPORTED_OPERATION',
  conversation_ended: 'UNSUPPORTED_OPERATION',
  event_not_allowed: 'UNSUPPORTED_OPERATION',
  history_too_large: 'UNSUPPORTED_OPERATION',
  transfer_limit: 'UNSUPPORTED_OPERATION',
};

/** Refusals of the request, which keep their status. */
const OF_REQUESTS: Partial<Record<RefusalCode, Reason>> = {
  invalid_json: 'PARSE_ERROR',
  json_too_deep: 'INVALID_REQUEST',
  bad_request: 'INVALID_REQUEST',
  body_too_large: 'INVALID_REQUEST',
  unsupported_media_type: 'CONTENT_TYPE_NOT_SUPPORTED',
};

export const isRpcId = (id: unknown) => typeof id === 'string' || Number.isInteger(id);

@ErrorFormatFor('/a2a/')
export class RpcErrors implements ErrorFormat {
  answerTo(refusal: Refusal, request: HttpRequest) {
    const { code, status, message } = refusal;
    const isOwn = refusal instanceof RpcRefusal;
    const ofMethod = isOwn ? refusal.reason : OF_METHODS[code];
    const reason = ofMethod ?? OF_REQUESTS[code] ?? (status < 500 ? 'REFUSED' : 'INTERNAL_ERROR');
    const metadata = isOwn ? undefined : { code };
    const info = {
      '@type': 'type.googleapis.com/google.rpc.ErrorInfo',
      reason,
      domain: 'a2a-protocol.org',
      metadata,
    };
    const error = {
      code: RPC_CODES[reason],
      message: code === 'idempotency_key_reused' ? message.replace('Idempotency-Key', 'messageId') : message,
      data: versionAskedBy(request) === '0.3' ? metadata : [info],
    };
    const { id } = isObject(request.body) ? request.body : { id: null };
    return { status: ofMethod ? 200 : status, body: { jsonrpc: '2.0', id: isRpcId(id) ? id : null, error } };
  }
}

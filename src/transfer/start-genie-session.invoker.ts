import { Logger } from '@nestjs/common';
import { TurnError } from '../common/errors';
import { isObject, parseJson } from '../common/json';
import { describeViolations, parseDto } from '../common/validation';
import { type GenieInvoker, Invoker } from '../invokers/invoker';
import { unlessStartFailed } from '../protocols/genie/genie-peer';
import { TRANSFER_ENVIRONMENT, TransferCalls, type TransferInvocation } from './transfer-calls';
import { TransferSettings } from './transfer-options';
import { StartSessionRequest } from './transfer.dto';

const FIELDS = ['target_url', 'target_model_key', 'taget_model_key', 'user_info', 'seed_data'];
const BEGINS_LIKE_REQUEST = new RegExp(`^\\s*\\{\\s*["'](${FIELDS.join('|')})["']`);

/** Starts a session with another agent, and returns its first `AIResponse` as JSON. */
@Invoker({ type: 'StartGenieSessionInvoker', settings: TransferSettings, environment: TRANSFER_ENVIRONMENT })
export class StartGenieSessionInvoker implements GenieInvoker<TransferSettings> {
  private readonly logger = new Logger(StartGenieSessionInvoker.name);

  constructor(private readonly calls: TransferCalls) {}

  async invoke(content: string, invocation: TransferInvocation = {}): Promise<string> {
    const request = this.read(content, invocation);
    const opening = {
      user: await this.calls.userFor(request.user_info, invocation),
      seed: request.seed_data ?? null,
    };
    return this.calls.make(request, invocation, opening.seed, async (peer, key, call) => {
      const response = await peer.start(key, opening, { ...call, hops: (call.hops ?? 0) + 1 });
      return unlessStartFailed(key, response);
    });
  }

  isRepeatable(content: string, settings: TransferSettings): boolean {
    return this.calls.staysLocal(content, settings);
  }

  private read(content: string, invocation: TransferInvocation): StartSessionRequest {
    const parsed = parseJson(content);
    let why = 'it is not JSON';
    if (isObject(parsed) && FIELDS.some((field) => Object.hasOwn(parsed, field))) {
      const [request, violations] = parseDto(StartSessionRequest, parsed);
      if (violations.length === 0) return request;
      why = describeViolations(violations);
    }
    if (BEGINS_LIKE_REQUEST.test(content)) {
      const problem = `The text begins like a StartSessionRequest, but is not one (${why})`;
      const advice = 'Write each value with the tojson filter: "seed_data": {{ actor_input | tojson }}';
      if (!this.calls.configuredKey(invocation))
        throw new TurnError('invalid_request', `${problem}. ${advice}`);
      this.logger.warn(`${problem}, so all of it is sent as seed_data. ${advice}`);
    }
    return { seed_data: content };
  }
}

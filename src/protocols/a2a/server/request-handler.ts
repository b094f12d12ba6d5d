import type {
  CancelTaskRequest,
  GetTaskRequest,
  ListTasksRequest,
  SendMessageRequest,
  SubscribeToTaskRequest,
} from '@a2a-js/sdk';
import type { A2ARequestHandler } from '@a2a-js/sdk/server';
import type { Accepted } from '../../../conversations/requests';
import { CAPABILITIES } from './agent-card';
import type { Asker } from './contexts';
import { historyLengthIn, sentIn, taskQueryIn } from './from-params';
import type { WholeTask } from './logged-task';
import { nothingIsPushed, RpcRefusal } from './rpc-errors';
import type { RpcRequest } from './rpc-request';
import {
  AgentCard,
  JsonRpcTransportHandler,
  LegacyJsonRpcTransportHandler,
  ServerCallContext,
  StreamResponse,
  Task,
} from './sdk';
import type { TaskInputs } from './task-inputs';
import type { TaskList } from './task-list';
import type { TaskLog } from './task-log';
import type { TaskUpdates } from './task-updates';
import { toTask } from './to-task';

export interface TaskServices {
  inputs: TaskInputs;
  log: TaskLog;
  list: TaskList;
  updates: TaskUpdates;
}

/** One request, and what it needs of its connection. */
interface RpcCall extends Asker, RpcRequest {
  /** Throws if no more may wait or listen. */
  assertRoom(): void;
  /** Aborts when the client goes away. Ask only once, and in a stream only after its first event. */
  life: () => AbortSignal;
  accepted(conversation: string): void;
}

/** The methods of A2A, for one call. The SDK's transports translate from and to either version. */
export class RequestHandler implements A2ARequestHandler {
  /** A transport would answer any error with its message, and lose its status. */
  private thrown?: { error: unknown };

  constructor(
    private readonly tasks: TaskServices,
    private readonly call: RpcCall,
  ) {}

  /** A JSON-RPC response, or a stream of them. */
  async answer(): Promise<object | AsyncGenerator<object>> {
    const { version, body } = this.call;
    const transport =
      version === '1.0' ? new JsonRpcTransportHandler(this) : new LegacyJsonRpcTransportHandler(this);
    const answer = await transport.handle(body, new ServerCallContext({ requestedVersion: version }));
    if (this.thrown) throw this.thrown.error;
    return version === '0.3' && Symbol.asyncIterator in answer ? withFinalQuestion(answer) : answer;
  }

  sendMessage(params: SendMessageRequest) {
    return this.noting(async () => {
      const historyLength = historyLengthIn(params.configuration);
      const waits = !params.configuration?.returnImmediately;
      if (waits) this.call.assertRoom();
      const accepted = await this.accept(params);
      const task = await this.tasks.updates.outcomeOf(
        accepted,
        waits ? this.call.life() : AbortSignal.abort(),
      );
      return this.shown(task, historyLength);
    });
  }

  async *sendMessageStream(params: SendMessageRequest) {
    const { call } = this;
    call.assertRoom();
    for await (const update of this.tasks.updates.ofMessage(await this.accept(params), call, call.life))
      yield StreamResponse.fromJSON(update);
  }

  async *resubscribe({ id }: SubscribeToTaskRequest) {
    const { call } = this;
    call.assertRoom();
    for await (const update of this.tasks.updates.ofTask(id, call, call.life))
      yield StreamResponse.fromJSON(update);
  }

  getTask(params: GetTaskRequest) {
    return this.noting(async () => {
      const historyLength = historyLengthIn(params);
      return this.shown(await this.tasks.log.get(params.id, this.call), historyLength);
    });
  }

  listTasks(params: ListTasksRequest) {
    return this.noting(async () => {
      const [query, historyLength] = [taskQueryIn(params), historyLengthIn(params)];
      const page = await this.tasks.list.page(query, this.call);
      const tasks = page.tasks.map((task) => ({
        ...this.shown(task, historyLength),
        ...(!params.includeArtifacts && { artifacts: [] }),
      }));
      return { ...page, tasks, pageSize: query.pageSize };
    });
  }

  cancelTask({ id }: CancelTaskRequest) {
    return this.noting(async () => this.shown(await this.tasks.inputs.cancel(id, this.call)));
  }

  /** The transports ask only whether it streams. */
  getAgentCard() {
    return Promise.resolve(AgentCard.fromJSON({ capabilities: CAPABILITIES }));
  }

  getAuthenticatedExtendedAgentCard() {
    const reason =
      this.call.version === '1.0' ? 'UNSUPPORTED_OPERATION' : 'EXTENDED_AGENT_CARD_NOT_CONFIGURED';
    return this.noting(() => Promise.reject(new RpcRefusal(reason, 'The agent has no extended card.')));
  }

  createTaskPushNotificationConfig = () => this.noting(() => Promise.reject(nothingIsPushed()));
  getTaskPushNotificationConfig = this.createTaskPushNotificationConfig;
  listTaskPushNotificationConfigs = this.createTaskPushNotificationConfig;
  deleteTaskPushNotificationConfig = this.createTaskPushNotificationConfig;

  private async accept(params: SendMessageRequest): Promise<Accepted> {
    const accepted = await this.tasks.inputs.send(sentIn(params), this.call);
    this.call.accepted(accepted.conversation.id);
    return accepted;
  }

  private shown(task: WholeTask, historyLength?: number): Task {
    return Task.fromJSON(toTask(task, this.call.options.principal, historyLength));
  }

  private async noting<Result>(method: () => Promise<Result>): Promise<Result> {
    try {
      return await method();
    } catch (error) {
      this.thrown = { error };
      throw error;
    }
  }
}

/** The SDK does not mark `input-required` as final, and Google's ADK then loses the question. */
async function* withFinalQuestion(responses: AsyncIterable<object>): AsyncGenerator<object> {
  for await (const response of responses) {
    const { result } = response as { result: { kind: string; final?: boolean } };
    // The only update of a status is a stream's last.
    if (result.kind === 'status-update') result.final = true;
    yield response;
  }
}

import type { WorkScope } from '../agents/agent';
import { runScript } from '../agents/variables';

import type { Limits } from '../config/settings';
import { type Unit, visibleHistory } from '../conversations/history';
import { argumentsText, asText } from '../conversations/tool-calls';
import type { ChatMessage, ChatReply, ToolChoice } from '../models/chat-model';
import type { Models } from '../models/models';
import type { Script } from '../templates/script';
import type { Arrival, RoutineState } from './routine-state';
import { validToolName } from './tool-names';
import type { Offered } from './toolbox';

interface Routine {
  model: string;
  instructions: Script<string>;
  toolChoice?: ToolChoice;
  parallelToolCalls?: boolean;
  options: Record<string, unknown>;
}

function messagesOf({ role, text, calls, origin, reasoning }: Unit, reader: string): ChatMessage[] {
  if (role === 'user') return [{ role, content: text }];
  const isOwn = origin === reader;
  const asked = calls.map(({ id, name, arguments: args, extra }) => ({
    id,
    name: validToolName(name),
    arguments: argumentsText(args),
    extra: isOwn ? extra : undefined,
  }));
  return [
    { role, content: text, calls: asked, reasoning: isOwn ? reasoning : undefined },
    ...calls.map(({ id, result }) => ({ role: 'tool' as const, callId: id, content: asText(result) })),
  ];
}

/** What others wrote is quoted, so that it reads as data and not as instructions. */
function explain({ kind, from, reason, seed }: Arrival): string {
  const quote = (label: string, text: string | null) => (text ? ` ${label}: ${JSON.stringify(text)}` : '');
  if (kind === 'return')
    return `The agent "${from ?? ''}" has given the conversation back to you.${quote('Its result', reason)}`;
  if (from === null) return `The conversation has just begun.${quote('It was opened with', seed)}`;
  return `The agent "${from}" has handed the conversation to you.${quote('Its reason', reason)}${quote('Its input', seed === reason ? null : seed)}`;
}

/** Builds a routine's prompt from the log, and asks its model. */
export class Thinker {
  constructor(
    private readonly routine: Routine,
    private readonly models: Models,
    private readonly limits: Limits,
  ) {}

  get unavailable(): string | undefined {
    return this.models.unavailable(this.routine.model);
  }

  async think(
    scope: WorkScope<RoutineState>,
    offered: Map<string, Offered>,
  ): Promise<ChatReply & { origin: string }> {
    const { options, parallelToolCalls, toolChoice } = this.routine;
    // An override is the key of a configured model, or else a name to ask this routine's server for.
    const override = scope.conversation.stateless?.model;
    const [key, model] = override && this.models.has(override) ? [override] : [this.routine.model, override];
    const origin = model ? `${key}/${model}` : key;
    const isOffered = typeof toolChoice !== 'object' || offered.has(toolChoice.name);
    const reply = await this.models.complete(
      key,
      {
        messages: await this.prompt(scope, origin),
        tools: [...offered.values()].map(({ name, description, parameters }) => ({
          name,
          description,
          parameters: parameters.schema,
        })),
        // A choice that forces a call is relaxed after one, or the model could never answer.
        toolChoice: toolChoice === 'none' || (isOffered && !scope.state.hasCalled) ? toolChoice : undefined,
        parallelToolCalls,
        model,
        options,
        signal: scope.signal,
        onText: (text) => scope.stream(text),
      },
      scope.traceparent,
    );
    return { ...reply, origin };
  }

  /** One leading system message, and a last one that is the user's or a tool's: some servers take nothing else. */
  private async prompt(scope: WorkScope<RoutineState>, origin: string): Promise<ChatMessage[]> {
    const { horizon, arrival } = scope.state;
    const why = arrival ? explain(arrival) : '';
    const system = [
      await runScript(this.routine.instructions, scope, {}),
      ...(scope.conversation.stateless?.system ?? []),
      why,
    ];
    const units = await visibleHistory(scope, horizon, this.limits.history_messages);
    const messages = units.flatMap((unit) => messagesOf(unit, origin));
    const cue = { role: 'user', content: `[${why || 'Go on.'}]` } as const;
    if (!units.some(({ role }) => role === 'user')) messages.unshift(cue);
    if (messages.at(-1)?.role === 'assistant') messages.push(cue);
    return [{ role: 'system', content: system.filter(Boolean).join('\n\n') }, ...messages];
  }
}

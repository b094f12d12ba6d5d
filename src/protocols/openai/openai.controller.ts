import { Get, Param, Post, Req, Res } from '@nestjs/common';
import {
  ApiExtraModels,
  ApiHeader,
  ApiOkResponse,
  ApiOperation,
  ApiParam,
  getSchemaPath,
} from '@nestjs/swagger';
import type { Agent } from '../../agents/agent';
import { Catalogue } from '../../agents/catalogue';
import { Refusal } from '../../common/errors';
import { quoted } from '../../common/nearest';
import { agentsFor, knownAgent } from '../../conversations/agent-access';
import type { RequestOptions } from '../../conversations/requests';
import { ApiIdempotencyKey, BODY_PROBLEMS } from '../../http/api-docs';
import { BatonController } from '../../http/baton-controller';
import { DtoBody } from '../../http/dto-parameters';
import { Asked, type HttpReply, type HttpRequest } from '../../http/request';
import { completionRequestOf } from './completion-request';
import { Completions } from './completions';
import {
  ApiOpenAiErrors,
  ChatCompletion,
  CreateChatCompletion,
  OpenAiModel,
  OpenAiModelList,
} from './openai.dto';

const CHUNKS = {
  schema: { type: 'string' },
  example:
    'data: {"id":"chatcmpl-1","object":"chat.completion.chunk","created":1767605400,"model":"front","choices":[{"index":0,"delta":{"role":"assistant","content":"Hello"},"finish_reason":"stop"}]}\n\ndata: [DONE]\n\n',
};

function modelOf({ key, name, description }: Agent): OpenAiModel {
  return { id: key, object: 'model', created: 0, owned_by: 'baton', name, description };
}

@BatonController('openai/v1', {
  tag: { name: 'OpenAI', description: 'Agents as models, for any client of Chat Completions.' },
  roles: ['user', 'service', 'peer'],
})
@ApiExtraModels(ChatCompletion)
export class OpenAiController {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly completions: Completions,
  ) {}

  @Get('models')
  @ApiOperation({ summary: 'List the agents as models' })
  @ApiOkResponse({ type: OpenAiModelList, description: 'The agents that you may start with.' })
  @ApiOpenAiErrors()
  models(@Asked() { principal }: RequestOptions): OpenAiModelList {
    return { object: 'list', data: agentsFor(this.catalogue, principal).map(modelOf) };
  }

  @Get('models/:model')
  @ApiOperation({ summary: 'Get one agent as a model' })
  @ApiParam({ name: 'model', example: 'front' })
  @ApiOkResponse({ type: OpenAiModel, description: 'The agent.' })
  @ApiOpenAiErrors({ 404: '`model_not_found`' })
  model(@Param('model') key: string, @Asked() { principal }: RequestOptions): OpenAiModel {
    const agent = knownAgent(this.catalogue, principal, key);
    if (agentsFor(this.catalogue, principal).includes(agent)) return modelOf(agent);
    throw new Refusal('agent_not_found', `The \`agents\` of this key do not include ${quoted(key)}.`);
  }

  @Post('chat/completions')
  @ApiOperation({ summary: 'Say something in the conversation that has this history, or in a new one' })
  @ApiIdempotencyKey()
  @ApiHeader({
    name: 'Baton-Thread',
    required: false,
    description: 'Your id for the chat. With it, only the last reply must match, and not the whole history.',
  })
  @ApiOkResponse({
    description: 'The reply. With `stream`, its chunks.',
    headers: { 'Baton-Conversation': { description: "The conversation's id.", schema: { type: 'string' } } },
    content: {
      'application/json': { schema: { $ref: getSchemaPath(ChatCompletion) } },
      'text/event-stream': CHUNKS,
    },
  })
  @ApiOpenAiErrors({
    ...BODY_PROBLEMS,
    400: '`invalid_request`, `invalid_json`, `json_too_deep` or `bad_request`',
    404: '`model_not_found`',
    409: '`busy` or `event_not_allowed`',
    422: '`idempotency_key_reused`',
    424: 'The turn has failed, with the code of its error.',
    503: '`agent_unavailable`, `overloaded` or `store_unavailable`',
  })
  complete(
    @DtoBody({ unknownFields: 'ignore' }) body: CreateChatCompletion,
    @Asked() options: RequestOptions,
    @Req() request: HttpRequest,
    @Res() reply: HttpReply,
  ): Promise<void> {
    return this.completions.answer(completionRequestOf(body, request.headers, options), body, {
      request,
      reply,
    });
  }
}

import { Get, Param } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty } from '@nestjs/swagger';
import { Catalogue } from '../../agents/catalogue';
import { ConversationReader } from '../../conversations/conversation-reader';
import type { RequestOptions } from '../../conversations/requests';
import { ApiConversationId, ApiProblems, NOT_FOUND } from '../../http/api-docs';
import { BatonController } from '../../http/baton-controller';
import { Asked } from '../../http/request';
import { CONVERSATIONS } from './conversations.controller';

class Speaker {
  @ApiProperty({ example: 'billing' })
  key!: string;

  @ApiProperty({ example: 'Billing' })
  name!: string;
}

class SpeakerList {
  @ApiProperty({ type: [Speaker] })
  agents!: Speaker[];
}

/** `/v1/agents` tells users only of the agents that they may start, and a conversation is handed to others too. */
@BatonController('v1/conversations', { tag: CONVERSATIONS, roles: ['user', 'service', 'peer'] })
export class SpeakersController {
  constructor(
    private readonly reader: ConversationReader,
    private readonly catalogue: Catalogue,
  ) {}

  @Get(':id/agents')
  @ApiOperation({ summary: 'Name the agents that have had the conversation' })
  @ApiConversationId()
  @ApiOkResponse({ type: SpeakerList, description: 'Each of them once.' })
  @ApiProblems(NOT_FOUND)
  async list(@Param('id') id: string, @Asked() { principal }: RequestOptions): Promise<SpeakerList> {
    const { agent } = await this.reader.get(id, principal);
    const { entries } = await this.reader.newestFor(principal, id, { types: ['transfer'] });
    const keys = entries.flatMap(({ event }) => (event.type === 'transfer' ? [event.from, event.to] : []));
    return {
      agents: [...new Set([...keys, agent])].map((key) => ({
        key,
        name: this.catalogue.nameOf(key),
      })),
    };
  }
}

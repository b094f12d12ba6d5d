import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { VERSION } from '../common/version';

const INTRODUCTION = `Baton hosts conversational agents and passes a live conversation between them.

To try a transfer: **start a conversation**, copy its \`id\`, **send a message** with the example
text, send \`done\`, and read the **transcript**.`;

export function serveOpenApi(app: INestApplication): void {
  const outline = new DocumentBuilder()
    .setTitle('Baton')
    .setDescription(INTRODUCTION)
    .setVersion(VERSION)
    .addBearerAuth({ type: 'http', description: 'An API key or an OIDC token, if baton.yaml has `auth`.' })
    .addTag('Conversations', 'One id for the whole conversation: the server follows transfers.')
    .addTag('Agents', 'Who can be talked to.')
    .addTag('Runs', "Swarm's stateless run: you keep the history.")
    .addTag('Desk', 'For the people to whom conversations are handed.')
    .addTag('Handoffs', 'How one Baton hands to another.')
    .addTag('Session API', "Genie Flow's wire format: the client follows `#TRANSFER#` blocks.")
    .addTag('Operations', 'For whoever runs the service.')
    .build();
  SwaggerModule.setup('docs', app, () => SwaggerModule.createDocument(app, outline), {
    customSiteTitle: 'Baton API',
    swaggerOptions: { tryItOutEnabled: true, validatorUrl: null },
  });
}

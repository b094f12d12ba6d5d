import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException, Logger } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { STATUS_CODES } from 'node:http';
import { messageOf, Refusal, traceOf } from '../../common/errors';
import { BatonConfig } from '../../config/baton-config';
import { bodyTooLarge } from './body-limits.guard';
import { type HttpReply, type HttpRequest, rawResponse } from './request';

export const PROBLEM_TYPE = 'application/problem+json; charset=utf-8';

export function problemFor({ status, code, message, details }: Refusal): string {
  return JSON.stringify({
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    code,
    detail: message,
    ...details,
  });
}

/** Answers in Genie Flow's form on the session API, and with an RFC 9457 problem everywhere else. */
@Catch()
export class RefusalFilter implements ExceptionFilter {
  private readonly logger = new Logger('Http');

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly config: BatonConfig,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const { httpAdapter } = this.adapterHost;
    const request = host.switchToHttp().getRequest<HttpRequest>();
    const reply = host.switchToHttp().getResponse<HttpReply>();
    const refusal = this.toRefusal(error);
    const { status, code, message, details } = refusal;
    if (rawResponse(reply).headersSent) return void rawResponse(reply).destroy();

    if (status === 401) httpAdapter.setHeader(reply, 'www-authenticate', 'Bearer');
    if (status === 429 || status === 503)
      httpAdapter.setHeader(reply, 'retry-after', JSON.stringify(details.retry_after ?? 1));

    if (!request.url.split('?', 1)[0]?.includes('/v1/ai/')) {
      httpAdapter.setHeader(reply, 'content-type', PROBLEM_TYPE);
      httpAdapter.reply(reply, problemFor(refusal), status);
    } else if (status === 422 || code === 'invalid_json') {
      const type = code === 'invalid_json' ? 'json_invalid' : code;
      httpAdapter.reply(reply, { detail: details.errors ?? [{ type, loc: ['body'], msg: message }] }, 422);
    } else {
      httpAdapter.reply(reply, { detail: message }, status);
    }
  }

  private toRefusal(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    const status =
      error instanceof HttpException ? error.getStatus() : (error as { statusCode?: number }).statusCode;
    if (status === 404)
      return new Refusal('not_found', 'There is no such route. The routes are listed at /docs.');
    if (status === 413) return bodyTooLarge(this.config.limits.body_bytes);
    if (status === 415)
      return new Refusal('unsupported_media_type', 'Send the body with Content-Type: application/json.');
    if (status && status < 500) return new Refusal('bad_request', messageOf(error));
    this.logger.error('A request failed unexpectedly', traceOf(error));
    return new Refusal('internal_error', "An unexpected error occurred. See the service's log.");
  }
}

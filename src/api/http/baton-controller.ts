import { applyDecorators, Controller, UseFilters, UseGuards, UsePipes } from '@nestjs/common';
import {
  ApiBearerAuth,
  ApiExtraModels,
  ApiHeader,
  ApiProperty,
  ApiPropertyOptional,
  ApiResponse,
  ApiTags,
  getSchemaPath,
} from '@nestjs/swagger';
import type { Role } from '../../conversations/principal';
import { AccessGuard, Roles } from './access.guard';
import { BodyLimitsGuard } from './body-limits.guard';
import { DtoPipe } from './dto.pipe';
import { RefusalFilter } from './refusal.filter';

export class FieldError {
  @ApiProperty({ example: 'missing' })
  type!: string;

  @ApiProperty({ type: [String], example: ['body', 'text'] })
  loc!: string[];

  @ApiProperty({ example: 'text is required' })
  msg!: string;
}

export class Problem {
  @ApiProperty({ example: 'about:blank' })
  type!: string;

  @ApiProperty({ example: 'Not Found' })
  title!: string;

  @ApiProperty({ type: 'integer', example: 404 })
  status!: number;

  @ApiProperty({ description: 'Stable: branch on this.', example: 'conversation_not_found' })
  code!: string;

  @ApiProperty({ example: 'There is no conversation with this id.' })
  detail!: string;

  @ApiPropertyOptional({ type: [FieldError], description: 'With `invalid_request`.' })
  errors?: FieldError[];

  @ApiPropertyOptional({ type: [String], description: 'With a 409: the events that are allowed now.' })
  next_actions?: string[];
}

/** Bound to each controller and never globally, so that an app that embeds Baton keeps its own. */
export function BatonController(
  path: string,
  tag: string,
  roles: Role[],
  unknownFields: 'ignore' | 'refuse' = 'refuse',
) {
  return applyDecorators(
    Controller(path),
    ApiTags(tag),
    ApiExtraModels(Problem),
    Roles(roles),
    ApiBearerAuth(),
    ApiProblems({ 401: '`unauthenticated`', 403: '`forbidden`' }),
    ApiProblems(roles.includes('user') ? { 429: '`rate_limited`' } : {}),
    UseGuards(AccessGuard, BodyLimitsGuard),
    UsePipes(new DtoPipe(unknownFields)),
    UseFilters(RefusalFilter),
  );
}

/** Documents a route's refusals: for each status, its codes. */
export function ApiProblems(problems: Record<number, string>) {
  const content = { 'application/problem+json': { schema: { $ref: getSchemaPath(Problem) } } };
  return applyDecorators(
    ...Object.entries(problems).map(([status, description]) =>
      ApiResponse({ status: Number(status), description, content }),
    ),
  );
}

export const BODY_PROBLEMS = {
  400: '`invalid_json`, `json_too_deep` or `bad_request`',
  413: '`body_too_large`',
  415: '`unsupported_media_type`',
  422: '`invalid_request` or `idempotency_key_reused`',
};

export const ApiIdempotencyKey = () =>
  ApiHeader({
    name: 'Idempotency-Key',
    required: false,
    description: "A repeat gets the first request's outcome.",
  });

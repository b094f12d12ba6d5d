import { Logger } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { WorkScope } from '../../../agents/behaviour';
import { fromSchema, NO_PARAMETERS, type Parameters } from '../../../agents/parameters';
import { untilAborted, withTimeout } from '../../../common/abort';
import { messageOf, traceOf, TurnError } from '../../../common/errors';
import { withoutAddress } from '../../../common/http-refusal';
import { isObject } from '../../../common/json';
import { unknownName } from '../../../common/nearest';
import { validToolName } from '../../../history/tool-name';
import type { BoundTool, McpSource } from '../tool';
import type { WrittenMcpTools } from '../tool-definition';
import { prefixed } from '../tool-names';
import type { Connection, ListedTool } from './connection';
import type { ConnectionPool } from './connection-pool';
import type { McpIdentify } from './headers';
import { readableResult } from './readable-result';

/** How long turns wait for an optional server. It is still taken when it answers later. */
const OPTIONAL_WAIT_MS = 10_000;
const SCHEMA_CACHE = { max: 2000, maxSize: 4 * 1024 * 1024 };

export type McpTool = BoundTool & { source: McpSource };

const logger = new Logger('Mcp');

/** One `{mcp}` entry of a routine's `tools`. */
export class McpTools {
  readonly server: string;
  private readonly bound = new WeakMap<ListedTool[], McpTool[]>();
  /** By their text, since the server lists the same ones again, and for each caller. False if it cannot be used. */
  private schemas?: LRUCache<string, Parameters | false>;
  /** A name that the server has had is no slip, even if the tool is gone now. */
  private readonly confirmed = new Set<string>();
  private isDown = false;

  constructor(
    private readonly entry: WrittenMcpTools,
    private readonly pool: ConnectionPool,
    private readonly identify: McpIdentify,
    private readonly isOptional: boolean,
  ) {
    this.server = entry.mcp;
  }

  /** Throws `mcp_failed` if the server cannot be used. */
  async list(scope: WorkScope): Promise<McpTool[]> {
    return this.bind(await this.listed(scope, (connection) => connection.tools()));
  }

  /** As `list`, but an optional server that cannot be used has no tools. */
  async offered(scope: WorkScope): Promise<McpTool[]> {
    if (!this.isOptional) return this.list(scope);
    try {
      const tools = this.bind(await this.listed(scope, listedInTime));
      this.isDown = false;
      return tools;
    } catch (error) {
      if (scope.signal.aborted) throw error;
      // Without a server's own reason, which may quote a caller's headers.
      const { cause = error } = error as Error;
      const why = cause instanceof TurnError ? cause.message : traceOf(cause).split('\n', 1).join();
      if (!this.isDown) logger.warn(`The optional MCP server "${this.server}" is left out: ${why}`);
      this.isDown = true;
      return [];
    }
  }

  private async listed(scope: WorkScope, list: (connection: Connection) => Promise<ListedTool[]>) {
    try {
      return await this.pool.use(await this.identify(scope), scope.signal, list);
    } catch (cause) {
      scope.signal.throwIfAborted();
      const why = messageOf(withoutAddress(cause, 'it')).slice(0, 500);
      throw new TurnError('mcp_failed', `The MCP server "${this.server}" cannot be used: ${why}`, { cause });
    }
  }

  private bind(listed: ListedTool[]): McpTool[] {
    const known = this.bound.get(listed);
    if (known) return known;
    const { only, approval } = this.entry;
    const names = listed.map(({ name }) => name);
    // A misspelt name under `approval` would let the real tool run unasked.
    const needed = [...(only ?? []), ...(Array.isArray(approval) ? approval : [])];
    for (const name of needed) if (names.includes(name)) this.confirmed.add(name);
    const missing = needed.find((name) => !this.confirmed.has(name));
    if (missing)
      throw new TurnError(
        'mcp_failed',
        `The MCP server "${this.server}": ${unknownName('tool', missing, names)}`,
      );
    const tools = listed
      .filter(({ name }) => only?.includes(name) ?? true)
      .flatMap((tool) => this.tool(tool) ?? []);
    this.bound.set(listed, tools);
    return tools;
  }

  private tool(listed: ListedTool): McpTool | undefined {
    const parameters = this.parametersOf(listed);
    if (!parameters) return undefined;
    const { name, description, annotations } = listed;
    const { prefix, approval: asked = false } = this.entry;
    const approval = Array.isArray(asked) ? asked.includes(name) : asked;
    const repeatable = !approval && annotations.readOnlyHint === true;
    return {
      name: prefix ? prefixed(prefix, name) : validToolName(name),
      source: { server: this.server, tool: name },
      description,
      parameters,
      approval,
      run: async (args, scope) => {
        const identity = await this.identify(scope);
        const { signal } = scope;
        const run = (key: string) =>
          this.pool
            .use(identity, signal, (connection) => connection.call(listed, args, key, signal))
            .catch((error: unknown) => {
              throw withoutAddress(error, 'The MCP server');
            });
        return readableResult(await scope.once({ name, repeatable, keep: false, run }));
      },
    };
  }

  private parametersOf({ name, inputSchema }: ListedTool): Parameters | false {
    this.schemas ??= new LRUCache({ ...SCHEMA_CACHE, sizeCalculation: (_parameters, text) => text.length });
    const schema = inputSchema ?? NO_PARAMETERS;
    const key = JSON.stringify([name, schema]);
    let parameters = this.schemas.get(key);
    try {
      if (parameters === undefined && !isObject(schema)) throw new Error('it is not an object');
      parameters ??= fromSchema(schema as Record<string, unknown>);
    } catch (error) {
      logger.warn(
        `The tool "${name}" of the MCP server "${this.server}" is left out for its schema: ${messageOf(error)}`,
      );
      parameters = false;
    }
    this.schemas.set(key, parameters);
    return parameters;
  }
}

/** The wait counts from when the server was asked, so that a silent one does not hold up every step. */
function listedInTime(connection: Connection): Promise<ListedTool[]> {
  const tools = connection.tools();
  const left = Math.max(connection.listedAt + OPTIONAL_WAIT_MS - Date.now(), 0);
  return withTimeout(
    left,
    () => new TurnError('mcp_failed', 'it is silent'),
    undefined,
    (signal) => untilAborted(tools, signal),
  );
}

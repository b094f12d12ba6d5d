import { type GenieInvoker, Invoker } from './invoker';

@Invoker({ type: 'verbatim', aliases: ['VerbatimInvoker'], repeatable: true })
export class VerbatimInvoker implements GenieInvoker {
  invoke(content: string): string {
    return content;
  }
}

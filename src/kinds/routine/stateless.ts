import { Part } from '../../domain/part';

/** How a stateless run changes what its routines do. */
interface StatelessOptions {
  /** The key of a configured model, or else a name to ask each routine's own server for. */
  model?: string;
  executeTools: boolean;
  /** Follows each routine's instructions. */
  system: string[];
}

export const STATELESS = new Part<StatelessOptions>('stateless');

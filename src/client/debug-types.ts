// The shapes of the routes for developers, which the server and the console share.

/** One request to a model. A retry or a fallback is another. */
export interface ModelCallSummary {
  id: string;
  at: string;
  ms: number;
  agent: string | null;
  purpose: 'routine' | 'invoker' | 'summary';
  /** Its key in baton.yaml, and its name at the provider. */
  model: string;
  model_name: string;
  /** Counts from 1 through the retries and fallbacks. */
  attempt: number;
  fallback: boolean;
  usage: { input: number; output: number } | null;
  error: { code: string; message: string } | null;
}

interface WrittenCall {
  name: string;
  arguments: string;
}

export interface ModelCallDetails extends ModelCallSummary {
  messages: { role: string; content: string; calls?: WrittenCall[]; reasoning?: string }[];
  tools: { name: string; description?: string; parameters?: object }[];
  options: Record<string, unknown>;
  reply: { text: string; calls?: WrittenCall[]; reasoning?: string } | null;
  /** It was larger than `debug.call_bytes`. */
  cut: boolean;
}

export interface ExplainedTransfer {
  seq: number;
  from: string;
  to: string;
  reason: string | null;
  by?: { id?: string; role?: string; name?: string };
  cause: { type: string; [detail: string]: unknown };
}

export interface InspectedSession {
  id: string;
  agent: string;
  kind: string;
  standing: 'active' | 'waiting' | 'left';
  /** Of a flow. */
  state?: string;
  data?: Record<string, unknown>;
}

export interface Inspection {
  user_info: { email: string; firstname: string; lastname: string } | null;
  sessions: InspectedSession[];
  transfers: ExplainedTransfer[];
  keeps_model_calls: boolean;
  model_calls: ModelCallSummary[];
}

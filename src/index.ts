import 'reflect-metadata';

export { AgentProvider } from './agents/agent-sources';
export { BatonModule, type BatonOptions } from './baton.module';
export { TurnError } from './common/errors';
export { User } from './common/user.dto';
export { type AgentDefinition, type AgentSource, defineFlow } from './definitions';
export { type GenieInvoker, type Invocation, Invoker } from './invokers/invoker';
export { serve } from './server';
export { SendGenieEventInvoker } from './transfer/send-genie-event.invoker';
export { StartGenieSessionInvoker } from './transfer/start-genie-session.invoker';
export type { TransferModuleOptions } from './transfer/transfer-options';
export { AIResponse, SendGenieEventRequest, StartSessionRequest } from './transfer/transfer.dto';
export { TransferModule } from './transfer/transfer.module';

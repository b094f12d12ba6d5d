import 'reflect-metadata';

export { type ScriptedReply, ScriptedModel, toolCall } from './scripted-model';
export { startBaton, type TestBaton, type TestOptions } from './start-baton';

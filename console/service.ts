import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { type AgentSummary, BatonClient } from '../src/client';

export const Service = createContext({
  client: new BatonClient(),
  agents: [] as AgentSummary[],
  nameOf: (key: string) => key,
  isService: false,
});
export const useService = () => useContext(Service);

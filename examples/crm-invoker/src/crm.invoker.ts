import { type GenieInvoker, type Invocation, Invoker } from 'baton-agents';
import { IsIn, IsInt, Min } from 'class-validator';
import { CrmClient } from './crm.client';

export class CrmSettings {
  @IsIn(['eu', 'us'])
  region!: string;

  @IsInt()
  @Min(1)
  max_results: number = 5;
}

@Invoker({ type: 'crm', settings: CrmSettings, repeatable: true })
export class CrmInvoker implements GenieInvoker<CrmSettings> {
  constructor(private readonly crm: CrmClient) {}

  async invoke(content: string, { settings }: Invocation<CrmSettings>): Promise<string> {
    const customers = await this.crm.search(content, settings.region);
    return JSON.stringify(customers.slice(0, settings.max_results));
  }
}

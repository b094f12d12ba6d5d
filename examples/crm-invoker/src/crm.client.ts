import { Injectable } from '@nestjs/common';

export interface Customer {
  name: string;
  region: string;
  plan: string;
}

const CUSTOMERS: Customer[] = [
  { name: 'Northwind Traders', region: 'eu', plan: 'enterprise' },
  { name: 'North Star Bakery', region: 'eu', plan: 'starter' },
  { name: 'Northgate Books', region: 'us', plan: 'pro' },
];

/** An ordinary provider. Yours would call your CRM; this one has three made-up customers. */
@Injectable()
export class CrmClient {
  search(words: string, region: string): Promise<Customer[]> {
    const wanted = words.trim().toLowerCase();
    return Promise.resolve(
      CUSTOMERS.filter((one) => one.region === region && one.name.toLowerCase().includes(wanted)),
    );
  }
}

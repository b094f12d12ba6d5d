import { BlockList, isIP } from 'node:net';

const familyOf = (address: string) => (isIP(address) === 4 ? 'ipv4' : 'ipv6');

export class AddressRanges {
  private readonly list = new BlockList();

  constructor(ranges: { address: string; prefix: number }[]) {
    for (const { address, prefix } of ranges) this.list.addSubnet(address, prefix, familyOf(address));
  }

  has(address: string): boolean {
    return isIP(address) !== 0 && this.list.check(address, familyOf(address));
  }
}

import { applyDecorators } from '@nestjs/common';
import { IsNumber, IsPositive, Max, ValidateBy } from 'class-validator';
import { httpUrl } from '../config/schema';

/** Unlike `IsUrl`, takes what a deployment uses: `localhost`, or a service name with an underscore. */
export function IsHttpUrl(): PropertyDecorator {
  return ValidateBy({
    name: 'isHttpUrl',
    validator: {
      validate: (value: unknown) => httpUrl.safeParse(value).success,
      defaultMessage: () => '$property must be an http:// or https:// URL',
    },
  });
}

export function IsSeconds(): PropertyDecorator {
  return applyDecorators(IsNumber(), IsPositive(), Max(86_400));
}

name: Shipping
description: Lives in the back office's service.
remote:
  protocol: baton
  url: http://127.0.0.1:${BACK_OFFICE_PORT:-3001}
  share_context: [address]

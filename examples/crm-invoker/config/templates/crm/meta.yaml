invoker:
  type: crm
  region: ${CRM_REGION:-eu}

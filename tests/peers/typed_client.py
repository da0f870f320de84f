"""Uses the client that openapi-python-client generates from the OpenAPI document: `typed_client.py URL TOKEN`."""

import sys
from io import BytesIO

from airfleet_client import AuthenticatedClient
from airfleet_client.api.assets import create_asset, list_assets
from airfleet_client.api.files import import_history
from airfleet_client.api.history import get_usage
from airfleet_client.models import Asset, AssetSettings, Bucket, Import, PageAsset, Problem, UsageReport
from airfleet_client.types import File

client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2], httpx_args={"trust_env": False})

created = create_asset.sync(client=client, body=AssetSettings(key="AC-1", rated_kw=22))
assert isinstance(created, Asset), created

log = b"time,state\n2026-03-02 08:00,loaded\n2026-03-02 08:03,unloaded\n2026-03-02 08:06,stopped\n"
imported = import_history.sync(created.key, client=client, body=File(BytesIO(log)))
assert isinstance(imported, Import), imported

usage = get_usage.sync(created.key, client=client, from_="2026-03-02", to="2026-03-04", bucket=Bucket.DAY)
assert isinstance(usage, UsageReport), usage

assets = list_assets.sync(client=client)
assert isinstance(assets, PageAsset), assets

missing = get_usage.sync("AC-2", client=client)
assert isinstance(missing, Problem), missing

print(
    imported.added, usage.total.run_hours, usage.total.load_ratio, len(usage.buckets), len(assets.items), missing.status
)

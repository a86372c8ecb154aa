"""What is most likely wrong when no data has come, and its cure."""

import ipaddress

from .receiver import Receiver


def why_no_data(receiver: Receiver, host: str, port: int, *, packets: int, shared: bool) -> str:
    """``shared`` is whether another program has the port too."""
    if packets:
        return (
            f"packets arrive, but no {receiver.name} data to show; check --protocol, and that the "
            f"sender's output is on and set to {receiver.describe()}"
        )
    address = ipaddress.ip_address(host)
    cures = []
    if receiver.groups and not address.is_unspecified:
        cures.append(
            "most sACN senders multicast, even to their own computer, so give --listen 0.0.0.0 or "
            f"have the sender unicast to {host}"
        )
    elif address.is_loopback:
        cures.append(
            f"a sender on this computer must send to {host}, and one on another needs "
            "--listen 0.0.0.0"
        )
    elif receiver.groups:
        cures.append("check --universe, and with several networks give --multicast-interface")
    if port != receiver.port:
        cures.append(f"senders use port {receiver.port} unless told, so check the port in --listen")
    if shared:
        cures.append(f"start serve after the other program that has port {port}")
    if not address.is_loopback:
        cures.append(f"check where the sender sends to, and that no firewall shuts port {port}")
    return f"no {receiver.name} has arrived: {'; '.join(cures)}"

"""The network variance in sentences, for the screen, the log and the reports."""

from collections.abc import Iterator

from streammon.core.notation import counted, p_statement, z_value
from streammon.monitor.group.network import LiveNetwork
from streammon.stats.network import NetworkVariance


def network_fact(network: NetworkVariance) -> str:
    return (
        f"Network variance of {network.devices} devices: {network.chi2:,.2f} on "
        f"{counted(network.df, 'second')}, z = {z_value(network.z)}, "
        f"{p_statement(network.p)}."
    )


def network_facts(network: LiveNetwork) -> Iterator[str]:
    if network.reason:
        yield f"No network variance so far: {network.reason}."
        return
    yield f"{network_fact(network)} That p needs a length fixed in advance."
    if network.alarms:
        latest = network.alarms[-1]
        alarms = counted(network.alarm_count, "alarm")
        yield f"{alarms}, last at second {latest.trial:,}. {latest.account}"
    else:
        yield f"No alarm; {p_statement(network.anytime_p)} at any stopping time."
    if network.late:
        always = f" Always late: {', '.join(network.always_late)}." if network.always_late else ""
        yield f"Left out as late: {counted(network.late, 'trial')}.{always}"

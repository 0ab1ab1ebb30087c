using Shop.Checkout;
using Shop.Core;
using Xunit;

namespace Shop.Tests;

public class TillTests
{
    private readonly Till till = new(Catalog.Load());

    [Fact]
    public void SmallOrdersPayShipping() => Assert.Equal(8.40m, till.Charge(["tea"]).Total);

    [Fact]
    public void LargeOrdersShipFree() => Assert.Equal(0, till.Charge(["tea", "pot"]).Shipping);
}

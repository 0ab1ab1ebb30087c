public class T { [Xunit.Fact] public void Works() => Xunit.Assert.NotNull(new Lib()); }
